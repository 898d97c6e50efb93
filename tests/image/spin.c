// A job that computes for ever. QEMU runs a guest's CPUs in turn on one thread, and passes to the next at `pause`.
// So the guest sees a CPU that is busy in user mode, and the other CPUs lose almost none of their time to it.
int main(void) {
    for (;;) __builtin_ia32_pause();
}
