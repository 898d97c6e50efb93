namespace Pagetide.SystemTests.Jobs;

public sealed class NumaTests() : NodeTest(new GuestOptions { MemoryMiB = 1024, NumaNodes = 2 })
{
    [Fact]
    public void A_stream_stays_on_its_node_and_the_other_node_keeps_its_cache()
    {
        MakeStream();
        Node.Check(Shell.Sparse("/data/other", 200));

        (long MissedPages, double OtherCachedPercent) StreamOnNodeZero()
        {
            FromEmptyCache($"taskset -c 1 {Shell.Read("/data/other")}");
            var misses = Node.Measure($"taskset -c 0 {Shell.Stream(StreamFile)}")["numa_miss"];
            return (misses, Node.CachedPercent("/data/other"));
        }

        var stock = StreamOnNodeZero();
        var daemon = Node.StartDaemon();
        var withPagetide = StreamOnNodeZero();

        const string What = "Stream pinned to one of two nodes";
        Record(What, "% of the other node's file cached", stock.OtherCachedPercent, withPagetide.OtherCachedPercent);
        AssertCut(95, What, "numa_miss pages", stock.MissedPages, withPagetide.MissedPages, daemon);
        Assert.True(stock.OtherCachedPercent < 90, "The stock kernel keeps the other node's file too.");
        Assert.InRange(withPagetide.OtherCachedPercent, 90, 100);
    }

    [Theory]
    [InlineData("")]
    [InlineData(Shell.AsAlice)]
    public void A_prolog_frees_one_node_and_the_other_keeps_its_cache(string user)
    {
        FillNodeZero();
        Assert.Contains("'pagetide reclaim --node 0 --free", Node.Check("pagetide doctor"));

        Node.Check($"{user} pagetide reclaim --node 0 --free 70%");

        Assert.InRange(Node.CachedPercent("/data/other"), 95, 100);
        Assert.InRange(Node.StartJob(256).LocalPercent, 95, 100);
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void Make_room_keeps_a_job_on_its_full_node()
    {
        FillNodeZero();
        var stock = Node.StartJob(200).LocalPercent;
        FillNodeZero();
        var daemon = Node.StartDaemon("--make-room");
        Wait.For(() => daemon.State["pools"][0], node => (long)node["headroom_bytes"] > 48 << 20);

        var withPagetide = Node.StartJob(200).LocalPercent;

        Record("A job starts on a full node, --make-room", "% of its memory local", stock, withPagetide);
        Assert.InRange(stock, 0, 50);
        Assert.InRange(withPagetide, 90, 100);
    }

    [Fact]
    [Kernels(From = Kernel.NodeReclaimSince)]
    public void The_node_backend_frees_old_cache_on_the_streams_node_only()
    {
        MakeStream();
        Node.Check($"{Shell.Sparse("/data/other", 200)}; {Shell.Sparse("/data/old", 300)}");
        FromEmptyCache($"taskset -c 1 {Shell.Read("/data/other")}; taskset -c 0 {Shell.Read("/data/old")}");
        Assert.Equal(100, Node.CachedPercent("/data/old"));
        var daemon = Node.StartDaemon("--backend node");

        var counters = Node.Measure($"taskset -c 0 {Shell.Stream(StreamFile)}");

        Assert.InRange(counters.ProactivelyReclaimedMiB, StreamMiB / 2, long.MaxValue);
        Assert.InRange(daemon.ReclaimedBytes("node") >> 20, StreamMiB / 2, long.MaxValue);
        Assert.InRange(Node.CachedPercent("/data/old"), 0, 50);
        Assert.InRange(Node.CachedPercent("/data/other"), 90, 100);
    }

    private void FillNodeZero() => FromEmptyCache($"""
        {Shell.Sparse("/data/other", 64)}; taskset -c 1 {Shell.Read("/data/other")}
        {Shell.Sparse("/data/old", 480)}; taskset -c 0 {Shell.Read("/data/old")}
        """);
}
