using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class NumaTests
{
    public static TheoryData<string> Backends() => ["Node", "Cgroup", "Files"];

    [Theory]
    [MemberData(nameof(Backends))]
    public void Cache_spills_as_on_the_stock_kernel_until_every_node_is_full(string backend)
    {
        SimMachine machine = new([Enum.Parse<BackendKind>(backend)], new SimNode(0, 2 * GiB), new SimNode(2, 2 * GiB));
        Workload reader = machine.Stream(GiB);
        machine.RunUntil(() => reader.DoneBytes >= 3500 * MiB);
        Assert.Equal(0, machine.FreedBytes);

        Assert.Equal(0, machine.KswapdRunsIn(6));
        Assert.Equal(0, machine.Kernel.KswapdRuns);
    }

    [Theory]
    [MemberData(nameof(Backends))]
    public void An_input_that_needs_both_nodes_displaces_the_old_cache_of_both(string backend)
    {
        SimMachine machine = new(
            [Enum.Parse<BackendKind>(backend)], new SimNode(0, 2 * GiB).Filled(), new SimNode(1, 2 * GiB).Filled());
        (SimProcess reader, SimFile input) = (machine.Process(), machine.File("in/input", 3400));
        machine.Do(GiB, reader.Read(input));

        Assert.Equal(0, machine.Do(GiB, reader.Read(input)));
    }

    [Theory]
    [InlineData(1, 7)]
    [InlineData(7, 1)]
    public void Nodes_of_different_sizes_turn_over_together(int firstGiB, int secondGiB)
    {
        SimMachine machine = new(new SimNode(0, firstGiB * GiB).Filled(), new SimNode(1, secondGiB * GiB).Filled());
        (SimProcess reader, SimFile input) = (machine.Process(), machine.File("in/input", 6000));

        machine.Do(8 * GiB, reader.Read(input));

        Assert.Equal(0, machine.Do(8 * GiB, reader.Read(input)));
    }

    [Fact]
    public void A_reader_that_is_bound_to_a_node_has_that_node_freed_and_no_other()
    {
        SimNode other = new(1, 8 * GiB) { OldBytes = GiB };
        SimMachine machine = new([BackendKind.Node, BackendKind.Files], new SimNode(0, 8 * GiB).Filled(), other);
        SimProcess reader = machine.Process();
        reader.IsBound = true;
        machine.Start(GiB, reader.Read(machine.File("in/stream", 1 << 20)));

        Assert.NotEqual(0, machine.KswapdRunsIn(1));
        Assert.Equal((0, GiB), (machine.KswapdRunsIn(4), other.OldBytes));
    }

    [Fact]
    public void A_backend_that_cannot_aim_takes_nothing_for_a_bound_reader_while_another_node_has_room()
    {
        SimNode other = new(1, 8 * GiB) { OldBytes = GiB };
        SimMachine machine = new([BackendKind.Cgroup, BackendKind.Files], new SimNode(0, 8 * GiB).Filled(), other);
        SimProcess reader = machine.Process();
        reader.IsBound = true;
        machine.Start(GiB, reader.Read(machine.File("in/stream", 1 << 20)));
        machine.Run(3);

        Assert.Equal((0, GiB), (machine.Requests, other.OldBytes));
    }

    [Fact]
    public void Nodes_are_reclaimed_at_once_when_one_thread_could_not_keep_up()
    {
        SimNode[] nodes = [.. new[] { 0, 8, 252, 255 }.Select(id => new SimNode(id, 64 * GiB).Filled())];
        SimMachine machine = new(nodes);
        Array.ForEach(nodes, node => machine.Stream(5 * GiB, node));
        machine.Run(1);

        Assert.Equal(0, machine.KswapdRunsIn(2));
        Assert.Equal(nodes.Length, machine.Backends[0].MaxAtOnce);
    }

    [Fact]
    public void A_node_without_memory_is_left_alone()
    {
        SimNode empty = new(1, 0);
        SimMachine machine = new(new SimNode(0, 4 * GiB), empty);
        machine.Stream(2 * GiB);

        Assert.Equal((0, ReasonCode.Reclaiming), (machine.KswapdRunsIn(4), machine.Reason));
        Assert.Equal(0, machine.PoolOf(empty).RequestedBytes);
    }
}
