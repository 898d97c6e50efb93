namespace Pagetide.SystemTests.Jobs;

public sealed class NumaTests() : NodeTest(new GuestOptions { MemoryMiB = 1024, NumaNodes = 2 })
{
    [Theory]
    [InlineData("run")]
    [InlineData("exec")]
    [AlsoOn("5.10", "6.1", "6.12")]
    public void An_input_that_fits_only_in_both_nodes_is_read_from_disk_once(string command)
    {
        var read = $"taskset -c 0 {Shell.Read("/data/input")}";
        Node.Check(Shell.Write("/data/input", 600));

        // From an empty cache: on a full one the stock kernel loses the input too, and nothing could be worse.
        long RereadMiB(string launcher, bool startsDaemon)
        {
            Node.EmptyCacheOfAllButPagetide();
            using var daemon = startsDaemon ? Node.StartDaemon() : null;
            var twice = Node.Measure($"{launcher} sh -ec '{read}; sleep 1; {read}'");
            daemon?.Stop();
            return (twice.DiskReadKiB / 1024) - 600;
        }

        var stockMiB = RereadMiB("", startsDaemon: false);
        var withPagetideMiB = RereadMiB(command == "exec" ? "pagetide exec --" : "", startsDaemon: command == "run");

        Record($"An input across two nodes, {command}", "MiB read again", stockMiB, withPagetideMiB);
        Assert.True(stockMiB < 60, "The input does not fit even on the stock kernel.");
        Assert.InRange(withPagetideMiB, 0, (stockMiB * 105 / 100) + 8);
    }

    [Fact]
    [Kernels(From = Kernel.NodeReclaimSince)]
    public void With_zone_reclaim_a_node_is_freed_although_the_other_is_empty()
    {
        MakeStream();
        Node.Set("/proc/sys/vm/zone_reclaim_mode", 1);
        Node.TurnMglruOff();
        var read = $"taskset -c 1 {Shell.Stream(StreamFile)}";
        var stock = FromEmptyCache(read);
        Node.EmptyCache();
        var daemon = Node.StartDaemon();

        var withPagetide = Node.Measure(read);

        AssertCut(
            90, "Zone reclaim", "pages freed by the reader", stock["pgsteal_direct"], withPagetide["pgsteal_direct"],
                daemon);
    }

    [Theory]
    [InlineData("")]
    [InlineData(Shell.AsAlice)]
    [AlsoOn("5.10", "6.12")]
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
    public void The_node_backend_frees_only_the_node_that_a_reader_is_bound_to()
    {
        MakeStream();
        Node.Check($"{Shell.Sparse("/data/other", 200)}; {Shell.Sparse("/data/old", 300)}");
        FromEmptyCache($"taskset -c 1 {Shell.Read("/data/other")}; taskset -c 0 {Shell.Read("/data/old")}");
        Assert.Equal(100, Node.CachedPercent("/data/old"));
        var daemon = Node.StartDaemon("--backend node");

        var counters = Node.Measure($"numactl --physcpubind 0 --membind 0 {Shell.Stream(StreamFile)}");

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
