using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class FreeMemoryPolicyTests
{
    [Theory]
    [InlineData(Fault.None)]
    [InlineData(Fault.FreesDouble)]
    public void It_frees_what_was_asked_without_io_and_keeps_hot_cache(Fault fault)
    {
        SimMachine machine = Free(50, [], new SimNode(0, 8 * GiB) { HotBytes = 2 * GiB }.Filled());
        machine.Backends[0].Fault = fault;
        machine.Run(2);

        Assert.InRange(machine.Node.FreeBytes, 4 * GiB, (4 * GiB) + (8 * MiB));
        Assert.Equal(2 * GiB, machine.Node.HotBytes);
    }

    [Fact]
    public void It_takes_hot_cache_when_the_cold_is_not_enough()
    {
        SimMachine machine = Free(75, [], new SimNode(0, 8 * GiB) { HotBytes = 4 * GiB }.Filled());
        machine.Run(2);

        Assert.InRange(machine.Node.HotBytes, 2000 * MiB, 2 * GiB);
    }

    [Fact]
    public void Only_the_chosen_nodes_are_freed()
    {
        SimMachine machine = Free(50, [3], new SimNode(0, 4 * GiB).Filled(), new SimNode(3, 4 * GiB).Filled());

        Assert.Equal(0, machine.Rise(() => machine.Node.CacheBytes, 2));
        Assert.True(machine.Kernel.Nodes[1].FreeBytes >= 2 * GiB);
    }

    [Fact]
    public void It_stops_and_says_why_when_the_rest_is_not_cache()
    {
        SimMachine machine =
            Free(90, [], new SimNode(0, 4 * GiB) { AnonymousBytes = 2 * GiB, HasSwap = true }.Filled());
        machine.Run(2);

        Assert.Equal(0, machine.Rise(() => machine.Requests, 1));
        Assert.Equal((ReasonCode.NotCache, 0), (machine.Reason, machine.Node.SwappedBytes));
    }

    [Fact]
    public void High_watermarks_keep_no_cache_once_plenty_is_free()
    {
        SimMachine machine = Free(100, [], new SimNode(0, 4 * GiB) { WakeBytes = 256 * MiB }.Filled());
        machine.Run(2);

        Assert.InRange(machine.Node.CacheBytes, 0, 4 * MiB);
    }

    private static SimMachine Free(double percent, int[] chosen, params SimNode[] nodes)
    {
        var targetBytes = nodes.Where(node => chosen.Length == 0 || chosen.Contains(node.Id.Node))
            .ToDictionary(node => node.Id.Node, node => (long)(node.TotalBytes * percent / 100));
        SimMachine machine = new([BackendKind.Node], nodes)
        {
            Controller = new(new FreeMemoryPolicy { TargetBytes = targetBytes }),
        };
        machine.Backends[0].MayTakeHotCache = true;
        return machine;
    }
}
