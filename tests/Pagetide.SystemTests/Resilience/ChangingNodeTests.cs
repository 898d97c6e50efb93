namespace Pagetide.SystemTests.Resilience;

/// <summary>Each test changes the node under a running daemon, which must then still protect a stream.</summary>
public sealed class ChangingNodeTests : NodeTest
{
    // Memory can be taken offline only where the kernel keeps nothing of its own.
    private static readonly GuestOptions Machine = new()
    {
        MemoryMiB = 768,
        KernelArguments = "movablecore=384M transparent_hugepage=never",
        DisksMiB = [4096],
    };

    private readonly Counters _stock;
    private readonly NodeDaemon _daemon;

    public ChangingNodeTests()
        : base(Machine)
    {
        _stock = StockStream();
        _daemon = Node.StartDaemon();
    }

    [Fact]
    public void CPUs_disks_and_cgroups_come_and_go_in_mid_stream()
    {
        using (Node.Start(Shell.Forever(Shell.Stream(StreamFile))))
        {
            Node.Start(Shell.Read("/dev/vdb"));
            Node.Check("""
                echo 0 >/sys/devices/system/cpu/cpu1/online
                echo 1 >/sys/block/vdb/device/../remove
                """);
            Wait.For(() => _daemon.State, state => (string)state["cpus"] == "0");

            // The disk comes back under its old name, with its counters at zero.
            Node.Check($$"""
                echo 1 >/sys/devices/system/cpu/cpu1/online
                echo 1 >/sys/bus/pci/rescan
                cd /sys/fs/cgroup
                echo +memory >cgroup.subtree_control
                for _ in 1 2 3 4 5; do
                  mkdir job{1..40}
                  echo 64M | tee job*/memory.max
                  {{Shell.InCgroup("job1", $"{Shell.Read(StreamFile)} skip=8000 count=800")}}
                  rmdir job*
                done
                """);
        }

        AssertStillProtects("Stream after CPUs, disks and cgroups came and went");
        Wait.Until(() => _daemon.State["pools"].AsArray().All(pool => (string)pool["kind"] == "node"));
    }

    [Fact]
    public void Memory_goes_and_comes_back_and_the_watermarks_rise()
    {
        var totalBytes = (long)Node.Status()["nodes"][0]["total_bytes"];
        const string BringBack =
            "for state in $(grep -l offline /sys/devices/system/memory/memory*/state); do echo online >$state; done";

        // Which block is free of pinned pages differs from boot to boot.
        Node.Change(
            "cd /sys/devices/system/memory; until echo 0 >memory$((RANDOM % 4 + 1))/online; do sleep 0.1; done",
            undo: BringBack);
        Node.Set("/proc/sys/vm/min_free_kbytes", 96 << 10);

        AssertStillProtects("Stream after memory went and watermarks rose");
        Assert.Equal(totalBytes - (128 << 20), (long)_daemon.NextState()["pools"][0]["total_bytes"]);

        Node.Check(BringBack);
        Wait.For(() => _daemon.State, state => (long)state["pools"][0]["total_bytes"] == totalBytes);
    }

    [Fact]
    public void The_daemon_is_stopped_for_a_whole_stream()
    {
        _daemon.Process.Signal("STOP");
        Node.Check(Shell.Stream(StreamFile));
        _daemon.Process.Signal("CONT");

        // All that it missed must not look like one enormous burst of I/O.
        Wait.Until(() => Node.Status()["daemon"] != null);
        Assert.InRange(_daemon.ReclaimedBytes() >> 20, 0, Node.Options.MemoryMiB / 4);
        AssertStillProtects("Stream after a stream under SIGSTOP");
    }

    [Fact]
    public void The_state_directory_fills_up_and_is_deleted()
    {
        _daemon.Stop();
        Node.Change("mount --mkdir -t tmpfs -o size=256K,mode=755 tmpfs /run/small", undo: "umount /run/small");
        const string StateDirectory = "--state-dir /run/small/state";
        var process = Node.Start($"exec pagetide run {StateDirectory}");
        Wait.Until(() => Node.Status(StateDirectory)["daemon"] != null);

        Node.Check("! cat /dev/zero >/run/small/filler");
        AssertEvictionsCut(
            75, "Stream with the state directory full", _stock, FromEmptyCache(Shell.Stream(StreamFile)));
        var complaints = process.Log.Split('\n').Count(line => line.Contains("/run/small", StringComparison.Ordinal));
        Assert.InRange(complaints, 1, 3);

        Node.Check("rm -r /run/small/*");
        Wait.Until(() => Node.Status(StateDirectory)["daemon"] != null);
        Assert.Equal(1, Node.Run($"timeout 60 pagetide run {StateDirectory}").ExitCode);
    }

    private void AssertStillProtects(string what) =>
        AssertEvictionsCut(75, what, _stock, FromEmptyCache(Shell.Stream(StreamFile)), _daemon);
}
