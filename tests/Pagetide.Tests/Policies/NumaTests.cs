using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class NumaTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_stream_stays_on_its_node_and_the_other_keeps_its_cache(bool hasNodeBackend)
    {
        SimNode other = new(2, 4 * GiB) { OldBytes = 2 * GiB };
        SimMachine machine = new(
            [hasNodeBackend ? BackendKind.Node : BackendKind.Files, BackendKind.Cgroup],
            new SimNode(0, 4 * GiB),
            other);
        machine.Stream(2 * GiB);
        machine.Run(6);

        Assert.Equal((0, 0), (machine.Node.Overflows, machine.Kernel.KswapdRuns));
        Assert.Equal(2 * GiB, other.OldBytes);
    }

    [Fact]
    public void A_stream_that_starts_on_a_full_node_is_brought_home()
    {
        SimNode other = new(1, 8 * GiB) { OldBytes = GiB };
        SimMachine machine = new(new SimNode(0, 8 * GiB).Filled(), other);
        machine.Stream(2 * GiB);
        machine.Run(1);

        Assert.Equal(0, machine.Rise(() => machine.Node.Overflows, 4));
        Assert.Equal(GiB, other.OldBytes);
    }

    [Fact]
    public void A_full_node_without_io_keeps_its_cache()
    {
        SimNode other = new SimNode(1, 8 * GiB).Filled();
        SimMachine machine = new(new SimNode(0, 8 * GiB).Filled(), other);
        machine.Stream(2 * GiB);
        machine.Run(1);

        Assert.Equal(0, machine.Rise(() => other.CacheBytes, 5));
        Assert.InRange(other.CacheBytes, 7 * GiB, 8 * GiB);
    }

    [Fact]
    public void Nodes_are_reclaimed_at_once_when_one_thread_could_not_keep_up()
    {
        SimNode[] nodes = [.. new[] { 0, 8, 252, 255 }.Select(id => new SimNode(id, 64 * GiB).Filled())];
        SimMachine machine = new(nodes);
        Array.ForEach(nodes, node => machine.Stream(5 * GiB, node));
        machine.Run(1);

        Assert.Equal(0, machine.Rise(() => machine.Kernel.KswapdRuns + nodes.Sum(node => node.Overflows), 2));
        Assert.Equal(nodes.Length, machine.Backends[0].MaxAtOnce);
    }

    [Fact]
    public void Nodes_without_memory_or_cpus_are_left_alone()
    {
        SimNode[] idle = [new(1, 0), new(7, 16 * GiB)];
        SimMachine machine = new([new SimNode(0, 4 * GiB), .. idle]);
        machine.Stream(2 * GiB);
        machine.Run(4);

        Assert.Equal((0, ReasonCode.Reclaiming), (machine.Node.Overflows, machine.Reason));
        Assert.All(idle, node => Assert.Equal(0, machine.PoolOf(node).EvictedBytes));
    }

    [Fact]
    public void A_backend_that_cannot_aim_waits_until_every_node_is_full()
    {
        SimNode other = new(1, 4 * GiB) { OldBytes = GiB };
        SimMachine machine = new([BackendKind.Cgroup], new SimNode(0, 4 * GiB).Filled(), other);
        machine.Stream(GiB);
        machine.Run(2);
        Assert.Equal((0, ReasonCode.NoBackend), (machine.Requests, machine.Reason));

        Assert.Equal(0, machine.KswapdRunsIn(6));
    }
}
