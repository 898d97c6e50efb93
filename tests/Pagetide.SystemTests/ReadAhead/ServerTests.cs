using Pagetide.SystemTests.Network;

namespace Pagetide.SystemTests.ReadAhead;

// The exports keep /data busy, so the node is not shared.
public sealed class ServerTests() : ReadAheadTest(new GuestOptions { MemoryMiB = 1024, NumaNodes = 2 })
{
    private const string Mount = "/mnt/served";
    private const string ReadAll = $"read('{Mount}/input')\nfor path in sorted(walk('{Mount}/set')): read(path)";

    [Theory]
    [InlineData("vers=3,nolock")]
    [InlineData("vers=4.2")]
    public void On_NFS_it_fetches_and_the_job_can_remove_what_it_has_read(string options)
    {
        MakeInput(NfsServer.Remote);
        StartNfs().Mount(NfsServer.Remote, Mount, options);

        var run = Exec($"{ReadAll}\nimport shutil; shutil.rmtree('{Mount}/set')");

        Assert.InRange(run.UsedMiB, 64, 128);
    }

    [Fact]
    public void A_server_that_stops_keeps_neither_the_job_nor_its_helper_from_ending()
    {
        MakeInput(NfsServer.Remote);
        var server = StartNfs();
        server.Mount(NfsServer.Remote, Mount, "vers=3,nolock,hard");
        var job = Node.Start(
            $"exec {Job($"pause = lambda size: time.sleep(0.2)\nread('{Mount}/input')", "pagetide exec --")}");
        Wait.Until(() => Node.Run("ps -eL -o comm | grep -q pagetide-fetch").ExitCode == 0);

        server.Stop();
        Node.Check("sleep 3");
        job.Signal("TERM");

        Assert.Equal(143, job.WaitForExit());
        Node.AssertHelperEndsCleanly();
        server.Start();
    }

    [Theory]
    [InlineData("kernel_cache", true)]
    [InlineData("big_writes", false)]
    [InlineData("direct_io", false)]
    public void On_FUSE_it_fetches_only_where_the_mount_keeps_the_cache(string option, bool keepsCache)
    {
        MakeInput(NfsServer.Remote);
        Node.Change($"modprobe fuse; mkdir -p {Mount}", undo: $"umount {Mount}");
        var server = Node.Start($"exec bindfs -f --xattr-none -o {option} {NfsServer.Remote} {Mount}");
        Wait.Until(() => Node.Run($"mountpoint {Mount}").ExitCode == 0);

        var run = Exec($"pread('{Mount}/input', 0, 32 << 20)\n{ReadAll}");

        // The server also reads the kernel's requests, which are short.
        long servedMiB = Node.Number($"awk '/^rchar/ {{ print int($2 / 1048576) }}' /proc/{server.Pid}/io");
        Assert.InRange(servedMiB, 128, (keepsCache ? 128 : 160) * 105 / 100);
        Assert.InRange(run.UsedMiB, keepsCache ? 64 : 0, keepsCache ? 128 : 0);
        Assert.Equal(!keepsCache, run.Summary.Contains("its file system"));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void What_is_fetched_lands_on_the_readers_node(int cpu)
    {
        Node.Check($"{Shell.Write("/data/large", 192)}; chown alice /data/large");
        Node.EmptyCache();
        long beforeMiB = Node.CacheMiBOn(1 - cpu);

        var run = Exec("read('large')", $"--cpus {1 - cpu}", before: $"taskset -c {cpu}");

        Assert.InRange(run.UsedMiB, 96, 192);
        Assert.InRange(Node.CacheMiBOn(1 - cpu) - beforeMiB, -64, 32);
    }

    private NfsServer StartNfs()
    {
        NfsServer server = new(Node);
        server.Start();
        return server;
    }

    private void MakeInput(string directory) => Node.Check(
        $"{Shell.Write($"{directory}/input", 80)}; {Tree($"{directory}/set", 48)}\nchown -R alice {directory}/*");
}
