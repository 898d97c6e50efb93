namespace Pagetide.SystemTests.Streams;

/// <summary>Each backend alone and the default chain, on kernels that have none, one or both reclaim files.</summary>
/// <remarks>
/// They have a boot of their own. What other tests leave behind can break up a guest's small headroom, and a reader in
/// 2 MiB folios then wakes kswapd however much is free.
/// </remarks>
public sealed class BackendTests() : NodeTest(new GuestOptions())
{
    [Fact]
    [Essential]
    public void The_files_backend_keeps_kswapd_asleep() => AssertKeepsKswapdAsleep("files");

    [Fact]
    [Essential]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void The_cgroup_backend_keeps_kswapd_asleep() => AssertKeepsKswapdAsleep("cgroup");

    [Fact]
    [Essential]
    [Kernels(From = Kernel.NodeReclaimSince)]
    public void The_node_backend_makes_the_kernel_evict_and_keeps_kswapd_asleep() =>
        Assert.InRange(
            AssertKeepsKswapdAsleep("node").ProactivelyReclaimedMiB,
            StreamMiB - Node.Options.MemoryMiB,
            StreamMiB * 1.1);

    [Fact]
    [Essential]
    [Kernels(Before = Kernel.NodeReclaimSince)]
    public void The_node_backend_is_refused_with_the_kernel_that_it_needs() => AssertRefused("node", "Linux 6.17");

    [Fact]
    [Essential]
    [Kernels(Before = Kernel.CgroupReclaimSince)]
    public void The_cgroup_backend_is_refused_with_the_kernel_that_it_needs() => AssertRefused("cgroup", "Linux 5.19");

    [Fact]
    [Kernels(From = Kernel.NodeReclaimSince)]
    public void The_node_backend_is_refused_without_root() => AssertRefused("node", "only root may", Shell.AsAlice);

    [Fact]
    [Essential]
    public void The_default_settings_protect_a_node_whose_cache_is_already_full()
    {
        Node.Check(Shell.Sparse(StreamFile, 3 * StreamMiB / 2));
        Node.FillCache();
        var stock = Node.Measure(Shell.Stream(StreamFile));

        Node.FillCache();
        var daemon = Node.StartDaemon();

        AssertKswapdCut(95, "Stream on a full cache", stock, Node.Measure(Shell.Stream(StreamFile)), daemon);
        var expected = Kernel.HasNodeReclaim ? "ready" : "unavailable";
        Assert.Equal(expected, (string)NodeDaemon.Backend(daemon.State, "node")["state"]);
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void A_mapped_stream_is_taken_by_the_kernel_backend()
    {
        // Under emulation, unmapping a page costs more than reading it, so the reader is paced.
        Node.Check(Shell.Sparse(StreamFile, 400));
        Node.FillCache();
        var daemon = Node.StartDaemon();

        Node.Check($"{Shell.Fio} --filename={StreamFile} --ioengine=mmap --bs=128K --rate=60m");

        Assert.InRange(daemon.ReclaimedBytes(KernelBackend) >> 20, 200, 800);
        Assert.Equal(0, daemon.ReclaimedBytes("files"));
    }

    private Counters AssertKeepsKswapdAsleep(string backend)
    {
        var stock = StockStream();
        var daemon = Node.StartDaemon($"--backend {backend}");

        var withPagetide = FromEmptyCache(Shell.Stream(StreamFile));

        AssertKswapdCut(95, $"Stream, {backend} backend", stock, withPagetide, daemon);
        Assert.InRange(daemon.ReclaimedBytes(backend) >> 20, StreamMiB - Node.Options.MemoryMiB, StreamMiB * 1.1);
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
