namespace Pagetide.SystemTests.Resilience;

/// <summary>The daemon holds nothing that a job or an administrator needs, and waits for nobody.</summary>
public sealed class NeverInTheWayTests : NodeTest
{
    private const string Mount = "/mnt/job";
    private const string MakeFileSystem = "mkfs.ext4 -q -F -O ^has_journal -E nodiscard /dev/vdb";

    // One reader stops short of its end, which gives no warning.
    [Theory]
    [InlineData("1G", 0)]
    [InlineData("96M", 2)]
    [AlsoOn("5.10")]
    public void Unmounting_right_after_a_job_succeeds_ten_times_out_of_ten(string size, int busyCpus)
    {
        Node.Check($"{MakeFileSystem}; mount --mkdir /dev/vdb {Mount}; truncate -s {size} {Mount}/input");
        Enumerable.Range(0, busyCpus).ToList().ForEach(cpu => Node.Start(Shell.Compute(cpu)));
        var daemon = Node.StartDaemon($"--read-once {Mount}");

        Node.Check($"""
            for job in $(seq 10); do
              mountpoint -q {Mount} || mount /dev/vdb {Mount}
              pv --quiet --stop-at-size --size 96m --rate-limit 96m --no-splice {Mount}/input >/dev/null
              umount {Mount}
            done
            """);

        Assert.InRange(daemon.ReclaimedBytes("files") >> 20, 2 * 96, 10 * 128);
        daemon.Stop();
    }

    [Fact]
    public void The_space_of_deleted_output_comes_back()
    {
        const string UsedMiB = $"df --block-size=1M --output=used {Mount} | tail -n 1";
        Node.Change($"{MakeFileSystem}; mount --mkdir /dev/vdb {Mount}", undo: $"umount {Mount}");
        var daemon = Node.StartDaemon("--backend files");
        Node.Check(Shell.InCgroup(Node.NewCgroup("memory.max", "256M"), Shell.Write($"{Mount}/output", 600)));
        Assert.True(daemon.ReclaimedBytes("files") > 0);

        Node.Check($"rm {Mount}/output");

        Wait.For(() => Node.Number(UsedMiB), usedMiB => usedMiB < 10);
    }

    // execve closes files with the lock held that /proc/PID/io needs, and a close on FUSE waits for the server.
    // Kernels that still get fixes now close them before they take the lock.
    [Fact]
    [Kernels(Before = "6.1")]
    public void A_process_that_is_stuck_in_execve_does_not_stop_the_scan()
    {
        var stock = StockStream();
        var daemon = Node.StartDaemon("--backend files");
        Node.Change("modprobe fuse; mkdir -p /data/served /mnt/fuse", undo: "umount /mnt/fuse");
        var server = Node.Start("exec bindfs -f /data/served /mnt/fuse");
        Wait.Until(() => Node.Run("mountpoint /mnt/fuse").ExitCode == 0);
        var stuck = Node.Start("exec " + Shell.Python($"""
            file = open('/mnt/fuse/file', 'w')
            os.kill({server.Pid}, 19)
            # A thread that has yet to stop would still answer the close.
            threads = '/proc/{server.Pid}/task/'
            while any('T (stopped)' not in open(threads + id + '/status').read() for id in os.listdir(threads)): pass
            os.execv('/bin/true', ['true'])
            """));
        Wait.Until(() => Node.Run($"timeout 2 cat /proc/{stuck.Pid}/io").ExitCode == 124);

        var withPagetide = FromEmptyCache(Shell.Stream(StreamFile));

        server.Signal("CONT");
        AssertEvictionsCut(75, "Stream beside a process stuck in execve", stock, withPagetide, daemon);
        Assert.Equal(0, stuck.WaitForExit());
    }
}
