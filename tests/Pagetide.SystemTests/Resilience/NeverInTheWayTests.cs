namespace Pagetide.SystemTests.Resilience;

/// <summary>The daemon holds nothing that a job or an administrator needs, and waits for nobody.</summary>
public sealed class NeverInTheWayTests : NodeTest
{
    private const string Mount = "/mnt/job";
    private const string MakeFileSystem = "mkfs.ext4 -q -F -O ^has_journal -E nodiscard /dev/vdb";

    // Every umount must succeed, but only jobs whose file the daemon has opened count towards the ten. The reader
    // stops short of its end, so only the close gives a warning.
    [Fact]
    [Essential]
    public void Unmounting_right_after_a_job_succeeds_ten_times_out_of_ten()
    {
        Node.Check($"{MakeFileSystem}; mount --mkdir /dev/vdb {Mount}; {Shell.Sparse($"{Mount}/input", 1 << 16)}");
        var daemon = Node.StartDaemon("--backend files");

        var followedJobs = Node.Number($"""
            followed=0
            for job in $(seq 40); do
              pv --quiet --stop-at-size --size 128m --rate-limit 64m --no-splice {Mount}/input >/dev/null &
              while kill -0 $! 2>/dev/null; do
                if ls -l /proc/{daemon.Process.Pid}/fd 2>/dev/null | grep -q {Mount}/input; then
                  followed=$((followed + 1))
                  break
                fi
                sleep 0.1
              done
              wait $!
              umount {Mount}
              [ $followed -lt 10 ] || break
              mount /dev/vdb {Mount}
            done
            echo $followed
            """);

        Assert.Equal(10, followedJobs);
        daemon.Stop();
    }

    [Fact]
    public void The_space_of_deleted_output_comes_back()
    {
        const string UsedMiB = $"df --block-size=1M --output=used {Mount} | tail -n 1";
        Node.Change($"{MakeFileSystem}; mount --mkdir /dev/vdb {Mount}", undo: $"umount {Mount}");
        var daemon = Node.StartDaemon("--backend files");
        FromEmptyCache(Shell.Write($"{Mount}/output", 600));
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
        AssertKswapdCut(90, "Stream beside a process stuck in execve", stock, withPagetide, daemon);
        Assert.Equal(0, stuck.WaitForExit());
    }
}
