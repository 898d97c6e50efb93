namespace Pagetide.SystemTests.Jobs;

public abstract class NumaTests(NodeFixture fixture, string kernel)
    : NodeTest(fixture, new GuestOptions { Kernel = kernel, MemoryMiB = 1024, NumaNodes = 2 })
{
    [Fact]
    public void A_stream_stays_on_its_node_and_the_other_node_keeps_its_cache()
    {
        MakeStream();
        Node.Check(Shell.Sparse("/data/other", 200));

        (long MissedPages, double OtherCachedPercent) StreamOnNodeZero()
        {
            FromEmptyCache($"taskset -c 1 {Shell.Read("/data/other")}");
            var misses = Node.Measure($"taskset -c 0 {Shell.Read(StreamFile)}")["numa_miss"];
            return (misses, Node.CachedPercent("/data/other"));
        }

        var stock = StreamOnNodeZero();
        var daemon = Node.StartDaemon();
        var withPagetide = StreamOnNodeZero();

        const string What = "dd pinned to one of two nodes";
        Record(What, "% of the other node's file cached", stock.OtherCachedPercent, withPagetide.OtherCachedPercent);
        AssertCut(95, What, "numa_miss pages", stock.MissedPages, withPagetide.MissedPages, daemon);
        Assert.True(stock.OtherCachedPercent < 90, "The stock kernel keeps the other node's file too.");
        Assert.InRange(withPagetide.OtherCachedPercent, 90, 100);
    }

    public sealed class On61(NodeFixture fixture) : NumaTests(fixture, "6.1");

    public sealed class On612(NodeFixture fixture) : NumaTests(fixture, "6.12");
}
