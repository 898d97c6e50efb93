namespace Pagetide.SystemTests.Writes;

/// <summary>Output of 1.5 times a guest's memory, in which a lost or misplaced page shows.</summary>
public sealed class Checkpoint
{
    private const int Blocks = 768;

    // Random bytes are slow to make in a guest, so one block repeats. Its odd size shifts it against the pages.
    private const string ReadBlock = "sysread(STDIN, $block, 2 << 20) or die;";

    private readonly Node _node;

    public Checkpoint(Node node)
    {
        _node = node;
        node.Check("head -c 1048583 /dev/urandom >/dev/shm/block");
        node.Check($$"""
            cat >/dev/shm/write <<'END'
            rm -f "$1"
            perl -e '{{ReadBlock}} for (1 .. {{Blocks}}) {
              syswrite(STDOUT, $block) == length $block or die $!;
              select undef, undef, undef, 0.002 }' </dev/shm/block >"$1"
            sync "$1"
            END
            """);
    }

    /// <summary>
    /// The command that writes it, with pauses as <see cref="Shell.Stream"/> has. It ends once the file is on disk.
    /// </summary>
    public static string WriteTo(string path) => $"bash -e /dev/shm/write {path}";

    public void AssertIntact(string path)
    {
        _node.EmptyCache();
        Assert.Equal(new string('y', Blocks), _node.Check($$"""
            perl -e '{{ReadBlock}} open F, shift or die $!;
              print $read eq $block ? "y" : "n" while sysread F, $read, length $block' {{path}} </dev/shm/block
            """));
    }
}
