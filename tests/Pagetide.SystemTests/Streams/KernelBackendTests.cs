namespace Pagetide.SystemTests.Streams;

/// <summary>
/// On a boot of their own: slab that other tests leave behind breaks up the free blocks, and a large folio that finds
/// none wakes kswapd however much is free.
/// </summary>
public sealed class KernelBackendTests() : NodeTest(new GuestOptions())
{
    [Fact]
    [AlsoOn("6.1", "6.12")]
    public void The_cgroup_backend_frees_ahead_of_kswapd() => AssertFreesAhead("cgroup");

    [Fact]
    [Essential]
    [Kernels(From = Kernel.NodeReclaimSince)]
    public void The_node_backend_frees_ahead_of_kswapd() =>
        Assert.InRange(AssertFreesAhead("node").ProactivelyReclaimedMiB, StreamMiB * 0.75, StreamMiB * 1.3);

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
}
