namespace Pagetide.SystemTests.Writes;

/// <summary>Output of 1.5 times a guest's memory, in which a lost or misplaced page changes the checksum.</summary>
public sealed class Checkpoint
{
    // Random bytes are slow to make in a guest, so one block repeats. Its odd size shifts it against the pages.
    private const string Content = "cat $(yes /dev/shm/block | head -n 768)";

    private readonly Node _node;
    private string _checksum;

    public Checkpoint(Node node)
    {
        _node = node;
        node.Check("head -c 1048583 /dev/urandom >/dev/shm/block");
    }

    /// <summary>The command that writes it, which ends only once the file is on disk.</summary>
    public static string WriteTo(string path) => $"bash -ec 'rm -f {path}; {Content} >{path}; sync {path}'";

    public void AssertIntact(string path)
    {
        _node.EmptyCache();
        Assert.Equal(_checksum ??= _node.Check($"{Content} | xxhsum"), _node.Check($"xxhsum <{path}"));
    }
}
