namespace Pagetide.SystemTests.Streams;

/// <summary>
/// Each backend alone and the defaults, on kernels that have none, one or both reclaim files. They boot for themselves,
/// as slab from other tests breaks up the free blocks, and a large folio that finds none wakes kswapd.
/// </summary>
public sealed class BackendTests() : NodeTest(new GuestOptions())
{
    [Fact]
    [Essential]
    public void The_files_backend_frees_ahead_of_kswapd()
    {
        var stock = StockStream();
        var daemon = Node.StartDaemon("--backend files");

        AssertEvictionsCut(75, "Stream, files backend", stock, FromEmptyCache(Shell.Stream(StreamFile)), daemon);
        Assert.InRange(daemon.ReclaimedBytes("files") >> 20, StreamMiB - Node.Options.MemoryMiB, StreamMiB);
    }

    [Fact]
    [AlsoOn("6.1", "6.12")]
    public void The_cgroup_backend_frees_ahead_of_kswapd() => AssertFreesAhead("cgroup");

    [Fact]
    [Essential]
    [Kernels(From = Kernel.NodeReclaimSince)]
    public void The_node_backend_frees_ahead_of_kswapd() =>
        Assert.InRange(AssertFreesAhead("node").ProactivelyReclaimedMiB, StreamMiB * 0.75, StreamMiB * 1.3);

    [Theory]
    [InlineData("node", "Linux 6.17")]
    [InlineData("cgroup", "Linux 5.19")]
    [Essential]
    [Kernels(Before = Kernel.CgroupReclaimSince)]
    public void Without_the_chosen_backend_root_still_steers_and_says_so(string backend, string cause)
    {
        Node.Start(Shell.Compute(cpu: 1));
        Node.Start($"{Shell.Sparse(StreamFile, 1 << 20)}; exec taskset -c 0 {Shell.Read(StreamFile)}");

        var daemon = Node.StartDaemon($"--backend {backend}");

        Wait.For(new Steering.KernelThreads(Node, "kswapd0").Masks, cpus => cpus == "0");
        Assert.Matches($"warning: only steering.*{cause}", daemon.Process.Log);
        Assert.Equal(0, daemon.ReclaimedBytes());
    }

    [Fact]
    [Kernels(Before = Kernel.NodeReclaimSince)]
    public void With_steering_off_a_missing_backend_is_refused() => AssertRefused("node --no-steer", "Linux 6.17");

    [Fact]
    public void The_node_backend_is_refused_without_root() => AssertRefused("node", "only root may", Shell.AsAlice);

    [Fact]
    [AlsoOn("6.1")]
    public void By_default_the_kernel_chooses_among_files_that_are_each_smaller_than_memory()
    {
        Node.Check("mkdir /data/in; truncate -s 128M /data/in/{1..8}");
        Node.FillCache();
        var daemon = Node.StartDaemon();

        Node.Check("cat /data/in/* >/dev/null");

        Assert.InRange(daemon.ReclaimedBytes(KernelBackend) >> 20, 256, 1300);
        Assert.Equal(0, (long)NodeDaemon.Backend(daemon.State, "files")["reclaimed_bytes"]);
    }

    private Counters AssertFreesAhead(string backend)
    {
        MakeStream();
        Node.Compact();
        Node.FillCache();
        var stock = Node.Measure(Shell.Stream(StreamFile));
        Node.Compact();
        Node.FillCache();
        var daemon = Node.StartDaemon($"--backend {backend}");

        var withPagetide = Node.Measure(Shell.Stream(StreamFile));

        AssertEvictionsCut(75, $"Stream on a full cache, {backend} backend", stock, withPagetide, daemon);
        daemon.Stop();
        return withPagetide;
    }

    private void AssertRefused(string backend, string cause, string asUser = "")
    {
        var result = Node.Run($"{asUser} timeout 60 pagetide run --backend {backend} --state-dir /data/state");

        Assert.True(result.ExitCode == 1, result.ToString());
        Assert.Contains(cause, result.Error);
    }
}
