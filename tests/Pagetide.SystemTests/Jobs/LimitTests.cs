namespace Pagetide.SystemTests.Jobs;

/// <summary>
/// Jobs in v2 cgroups, on a node with memory to spare. Each cgroup is made after the daemon has started.
/// </summary>
public abstract class LimitTests : NodeTest
{
    private const string LimitBytes = "268435456";
    private const string Generations = "/sys/kernel/mm/lru_gen/enabled";

    // Without huge pages the kernel's reserve is small enough for one job to get 90% of memory.
    protected LimitTests(NodeFixture fixture, string kernel)
        : base(
            fixture,
            new GuestOptions { Kernel = kernel, MemoryMiB = 1024, KernelArguments = "transparent_hugepage=never" }) =>
        Node.Check($"echo +memory >/sys/fs/cgroup/cgroup.subtree_control; {Shell.Sparse(StreamFile, 768)}");

    [Theory]
    [InlineData("max", "")]
    [InlineData("high", "--backend cgroup")]
    public void A_reader_is_kept_from_its_limit(string limit, string daemonOptions)
    {
        var stock = EventsUnderLimit(limit, Shell.Read(StreamFile));
        var daemon = Node.StartDaemon(daemonOptions);
        var withPagetide = EventsUnderLimit(limit, Shell.Read(StreamFile));

        AssertCut(95, $"dd under memory.{limit} of 256 MiB", $"{limit} events", stock, withPagetide, daemon);
    }

    [Fact]
    public void Exec_without_root_keeps_a_reader_from_its_limit()
    {
        var stock = EventsUnderLimit("max", $"{Shell.AsAlice} {Shell.Read(StreamFile)}");
        var withPagetide = EventsUnderLimit("max", $"{Shell.AsAlice} pagetide exec -- {Shell.Read(StreamFile)}");

        AssertCut(95, "dd under memory.max, exec without root", "max events", stock, withPagetide);
        Node.WaitForHelperToEnd();
    }

    [Fact]
    public void A_writer_is_kept_from_its_limit()
    {
        var write = $"{Shell.Write("/data/output", 512)}; rm /data/output";
        var stock = EventsUnderLimit("max", write);
        var underExec = EventsUnderLimit("max", $"{Shell.AsAlice} pagetide exec -- {write}");
        AssertCut(75, "Writing under memory.max, exec without root", "max events", stock, underExec);
        Node.WaitForHelperToEnd();

        var daemon = Node.StartDaemon();

        AssertCut(
            90, "Writing under memory.max of 256 MiB", "max events", stock, EventsUnderLimit("max", write), daemon);
    }

    [Fact]
    public void Cache_under_memory_min_and_memory_low_is_kept()
    {
        Node.Set(Generations, "n");
        Node.EmptyCache();
        foreach (var protection in new[] { "min", "low" })
        {
            var file = $"/data/{protection}";
            Node.Check($"{Shell.Sparse(file, 96)}; {Shell.InCgroup(NewCgroup(protection), Shell.Read(file))}");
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
        Node.Set(Generations, "y");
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

    private string NewCgroup(string setting)
    {
        var cgroup = $"/sys/fs/cgroup/job-{Guid.NewGuid():N}";
        Node.Change(
            $"mkdir {cgroup}; echo {LimitBytes} >{cgroup}/memory.{setting}",
            undo: $"until rmdir {cgroup}; do sleep 0.2; done");
        return cgroup;
    }

    private long EventsUnderLimit(string limit, string workload)
    {
        Node.EmptyCache();
        var cgroup = NewCgroup(limit);
        var events = Node.Measure(Shell.InCgroup(cgroup, workload), $"{cgroup}/memory.events");
        Assert.Equal(LimitBytes, Node.Check($"cat {cgroup}/memory.{limit}"));
        return events[limit];
    }

    public sealed class On61(NodeFixture fixture) : LimitTests(fixture, "6.1");

    public sealed class On612(NodeFixture fixture) : LimitTests(fixture, "6.12");
}
