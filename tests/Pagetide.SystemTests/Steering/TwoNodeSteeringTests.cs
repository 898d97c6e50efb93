namespace Pagetide.SystemTests.Steering;

/// <summary>CPUs 0 and 1 are on the first node, and 2 and 3 on the second.</summary>
[Trait(Part.Name, Part.OneGuest)]
public sealed class TwoNodeSteeringTests() : NodeTest(new GuestOptions { MemoryMiB = 1024, Cpus = 4, NumaNodes = 2 })
{
    [Fact]
    public void Each_kswapd_stays_on_its_node_while_that_has_a_spare_CPU()
    {
        var kswapds = new KernelThreads(Node, "kswapd0", "kswapd1");
        Node.Start(Shell.Compute(cpu: 1));
        Node.Start(Shell.Compute(cpu: 3));
        Node.Start($"{Shell.Sparse(StreamFile, 1 << 20)}; exec taskset -c 0 {Shell.Stream(StreamFile)}");
        var daemon = Node.StartDaemon("--backend files --path /mnt");
        Wait.For(kswapds.Masks, cpus => cpus == "0 2");

        Node.Start(Shell.Compute(cpu: 2));
        Wait.For(kswapds.Masks, cpus => cpus == "0 0");

        daemon.Stop();
        Assert.Equal("0-1 2-3", kswapds.Masks());
    }
}
