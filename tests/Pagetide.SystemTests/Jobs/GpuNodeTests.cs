namespace Pagetide.SystemTests.Jobs;

public sealed class GpuNodeTests() : NodeTest(new GuestOptions { MemoryMiB = 1024, NumaNodes = 2, HasGpuNodes = true })
{
    [Fact]
    public void Input_that_outgrows_the_cpus_node_stays_out_of_the_gpus_memory()
    {
        // Without a reclaim file, pages that stay mapped cannot be freed.
        Node.Check(Shell.Sparse(StreamFile, 768));
        var load = Kernel.HasCgroupReclaim ? Shell.MappedStream(StreamFile) : Shell.Stream(StreamFile);
        FromEmptyCache(load);
        var stockMiB = Node.CacheMiBOn(1);
        Assert.Contains("node 1 is a GPU's memory", Node.Check("pagetide doctor"));
        Node.EmptyCache();
        var daemon = Node.StartDaemon();

        Node.Check(load);

        AssertCut(
            90, "Input larger than the CPUs' node", "MiB of cache on the GPU", stockMiB, Node.CacheMiBOn(1), daemon);
    }

    [Fact]
    [Kernels(From = Kernel.NodeReclaimSince)]
    public void What_spilled_before_the_daemon_started_is_freed()
    {
        FromEmptyCache($"{Shell.Sparse("/data/old", 700)}; {Shell.Read("/data/old")}");
        Assert.InRange(Node.CacheMiBOn(1), 200, 512);

        Node.StartDaemon();

        Wait.Until(() => Node.CacheMiBOn(1) < 16);
        Assert.InRange(Node.CacheMiBOn(0), 350, 512);
    }
}
