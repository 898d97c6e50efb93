using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Jobs;

public sealed class ReclaimPathTests : NodeTest
{
    [Fact]
    [Essential]
    public void A_user_evicts_a_tree_and_nothing_else()
    {
        // A writer that opens a FIFO goes on only once somebody has opened it for reading.
        Node.Check($"""
            mkdir -p /data/tree/deep/er; cd /data/tree
            {Shell.Write("/data/outside", 8)}; {Shell.Write("mapped", 4)}; {Shell.Write("deep/er/dirty", 16)}
            ln -s /data/outside link; ln -s /data loop; mkfifo fifo; mknod device c 1 5; chown -R alice .
            """);
        var fifoWriter = Node.Start("echo opened >/data/tree/fifo");
        var mapper = Node.Start("exec vmtouch -l /data/tree/mapped");
        Wait.Until(() => Node.MemInfoMiB("Mlocked") >= 4);

        var report =
            JsonNode.Parse(Node.Check($"{Shell.AsAlice} pagetide reclaim --path /data/tree --json"))["paths"][0];

        Assert.Equal((2, 4), ((int)report["files"], (int)report["skipped"]));
        Assert.Equal((16 << 20, 4 << 20), ((int)report["evicted_bytes"], (int)report["stayed_bytes"]));
        Assert.Equal("/data/tree/mapped", (string)report["stayed"][0]["path"]);
        Assert.Equal((0, 100), (Node.CachedPercent("/data/tree/deep/er/dirty"), Node.CachedPercent("/data/outside")));
        Assert.True(fifoWriter.IsRunning && mapper.IsRunning);
    }

    [Fact]
    public void Dirty_data_beneath_an_overlay_is_written_out_and_evicted()
    {
        Node.Change(
            """
            mkdir /data/{lower,upper,work}
            mount --mkdir -t overlay overlay /mnt/image -o lowerdir=/data/lower,upperdir=/data/upper,workdir=/data/work
            """,
            undo: "umount /mnt/image");
        Node.Check(Shell.Write("/mnt/image/output", 16));

        Assert.Contains("evicted 16 MiB", Node.Check("pagetide reclaim --path /mnt/image/output"));
        Assert.Equal(0, Node.CachedPercent("/data/upper/output"));
    }

    [Fact]
    [Trait(Part.Name, Part.OneGuest)]
    public void What_cannot_be_evicted_is_named_and_the_rest_is_done()
    {
        Node.Check($"""
            cd /data; {Shell.Write("open", 4)}; {Shell.Write("private", 4)}; chmod 600 private; chown alice open
            {Shell.Write("/dev/shm/kept", 4)}; chown alice /dev/shm/kept
            """);

        var missing = Node.Run("pagetide reclaim --path /data/open --path /data/missing");
        Assert.Equal((2, 100), (missing.ExitCode, Node.CachedPercent("/data/open")));
        Assert.Contains("/data/missing", missing.Error);
        Assert.Equal(2, Node.Run("pagetide reclaim --path /data --free 50%").ExitCode);

        var result =
            Node.Run($"{Shell.AsAlice} pagetide reclaim --path /data/private /data/open --path /dev/shm");
        Assert.Equal((1, 0), (result.ExitCode, Node.CachedPercent("/data/open")));
        Assert.Contains("/data/private: cannot open it: Permission denied", result.Error);
        Assert.Contains("4 MiB of /dev/shm/kept stayed: its file system is in memory", result.Output);
    }
}
