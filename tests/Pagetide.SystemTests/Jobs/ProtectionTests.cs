namespace Pagetide.SystemTests.Jobs;

/// <summary>
/// Memory that a job is owed. Without huge pages the kernel's reserve is small enough for one job to get 90% of it.
/// </summary>
public sealed class ProtectionTests()
    : NodeTest(new GuestOptions { MemoryMiB = 1024, KernelArguments = "transparent_hugepage=never" })
{
    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void Cache_under_memory_min_and_memory_low_is_kept()
    {
        Node.TurnMglruOff();
        Node.EmptyCache();
        foreach (var protection in new[] { "min", "low" })
        {
            var file = $"/data/{protection}";
            var cgroup = Node.NewCgroup($"memory.{protection}", "256M");
            Node.Check($"{Shell.Sparse(file, 96)}; {Shell.InCgroup(cgroup, Shell.Read(file))}");
        }

        Node.Check($"{Shell.Sparse("/data/unprotected", 96)}; {Shell.Read("/data/unprotected")}");
        var daemon = Node.StartDaemon("--backend cgroup");
        Node.Check($"{Shell.Sparse(StreamFile, StreamMiB)}; {Shell.Read(StreamFile)}");
        Assert.True(daemon.ReclaimedBytes() > 0);
        daemon.Stop();

        // The kernel breaks memory.low once nothing else is left, so only asking for less can respect it.
        Assert.Equal(1, Node.Run("pagetide reclaim --free 95%").ExitCode);

        Assert.InRange(Node.CachedPercent("/data/unprotected"), 0, 50);
        Assert.InRange(Node.CachedPercent("/data/min"), 99, 100);
        Assert.InRange(Node.CachedPercent("/data/low"), 99, 100);

        // With MGLRU the kernel takes from such a group long before that, so it is not asked at all.
        Node.SetMglru(true);
        Node.Check(Shell.Read("/data/unprotected"));
        Assert.Contains("memory.low", Node.Run("pagetide reclaim --free 95%").Error);
        Assert.InRange(Node.CachedPercent("/data/low"), 99, 100);
    }

    [Fact]
    public void A_job_gets_nine_tenths_of_memory_during_a_stream()
    {
        MakeStream();
        var allocate = Shell.Allocate(Node.MemInfoMiB("MemTotal") * 9 / 10);
        var stream = Node.Start(Shell.Forever(Shell.Read(StreamFile)));
        Assert.Equal(0, Node.Measure(allocate)["oom_kill"]);

        var daemon = Node.StartDaemon();
        Wait.Until(() => daemon.ReclaimedBytes() > 0);

        Assert.Equal(0, Node.Measure(allocate)["oom_kill"]);
        Assert.True(stream.IsRunning);
        daemon.Stop();
    }
}
