namespace Pagetide.SystemTests.Jobs;

/// <summary>
/// Jobs in v2 cgroups, whose limit is far under the node's memory. Each cgroup is made after the daemon has started.
/// </summary>
public sealed class LimitTests : NodeTest
{
    private const string LimitBytes = "268435456";

    private static readonly string Write = $"{Shell.Write("/data/output", 512)}; rm /data/output";

    public LimitTests() => Node.Check(Shell.Sparse(StreamFile, 768));

    [Theory]
    [InlineData("max")]
    [InlineData("high")]
    [AlsoOn("5.10")]
    public void A_reader_is_kept_from_its_limit(string limit)
    {
        var daemonOptions = limit == "high" && Kernel.HasCgroupReclaim ? "--backend cgroup" : "";
        var stock = StockEventsUnderLimit(limit, Shell.Stream(StreamFile));
        Node.EmptyCache();
        var daemon = Node.StartDaemon(daemonOptions);
        var withPagetide = EventsUnderLimit(limit, Shell.Stream(StreamFile));

        AssertCut(95, $"Stream under memory.{limit} of 256 MiB", $"{limit} events", stock, withPagetide, daemon);
    }

    [Fact]
    public void A_guaranteed_pod_whose_memory_min_is_its_limit_is_served()
    {
        string pod = Node.NewCgroup("memory.max", LimitBytes);
        Node.Change(
            $"""
            echo +memory >{pod}/cgroup.subtree_control; mkdir {pod}/main
            echo {LimitBytes} | tee {pod}/memory.min {pod}/main/memory.min {pod}/main/memory.max
            """,
            undo: $"until rmdir {pod}/main; do sleep 0.05; done");
        long Hits()
        {
            Node.EmptyCache();
            return Node.Measure(Shell.InCgroup($"{pod}/main", Shell.Stream(StreamFile)), $"{pod}/memory.events")["max"];
        }

        long stock = Hits();
        var daemon = Node.StartDaemon();

        AssertCut(95, "Stream with memory.min at its limit", "max events", stock, Hits(), daemon);
    }

    [Fact]
    [Essential]
    public void Exec_without_root_keeps_a_reader_from_its_limit()
    {
        var stock = StockEventsUnderLimit("max", Shell.Stream(StreamFile));
        var withPagetide = EventsUnderLimit("max", $"{Shell.AsAlice} pagetide exec -- {Shell.Stream(StreamFile)}");
        Node.AssertHelperEndsCleanly();

        AssertCut(95, "Stream under memory.max, exec without root", "max events", stock, withPagetide);
    }

    [Fact]
    [AlsoOn("5.10")]
    public void A_writer_is_kept_from_its_limit()
    {
        var stock = StockEventsUnderLimit("max", Write);
        Node.EmptyCache();
        var daemon = Node.StartDaemon();

        AssertCut(
            90, "Writing under memory.max of 256 MiB", "max events", stock, EventsUnderLimit("max", Write), daemon);
    }

    [Fact]
    public void Exec_without_root_keeps_a_writer_from_its_limit()
    {
        var stock = StockEventsUnderLimit("max", Write);
        var underExec = EventsUnderLimit("max", $"{Shell.AsAlice} pagetide exec -- {Write}");
        Node.AssertHelperEndsCleanly();

        AssertCut(90, "Writing under memory.max, exec without root", "max events", stock, underExec);
    }

    private long StockEventsUnderLimit(string limit, string workload) =>
        Stock($"{workload} under memory.{limit}", () => MeasureUnderLimit(limit, workload))[limit];

    private long EventsUnderLimit(string limit, string workload) => MeasureUnderLimit(limit, workload)[limit];

    private Counters MeasureUnderLimit(string limit, string workload)
    {
        Node.EmptyCacheOfAllButPagetide();
        var cgroup = Node.NewCgroup($"memory.{limit}", LimitBytes);
        var events = Node.Measure(Shell.InCgroup(cgroup, workload), $"{cgroup}/memory.events");
        Assert.Equal(LimitBytes, Node.ReadFile($"{cgroup}/memory.{limit}"));
        return events;
    }
}
