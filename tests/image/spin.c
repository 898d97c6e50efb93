// A job that computes for ever. The loop is long so that QEMU, which checks its clock at each jump, runs it cheaply.
int main(void) {
    for (;;) __asm__ volatile(".rept 256\nnop\n.endr");
}
