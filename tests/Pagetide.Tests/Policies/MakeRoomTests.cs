using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class MakeRoomTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_job_that_starts_on_a_full_node_gets_local_memory_only_with_it(bool makesRoom)
    {
        SimNode other = new(1, 16 * GiB) { OldBytes = GiB };
        SimMachine machine =
            new(new SimNode(0, 16 * GiB).Filled(), other) { Settings = new() { MakeRoom = makesRoom } };
        machine.Run(1);
        machine.Allocate(8 * GiB, 3 * GiB);
        machine.Run(4);

        Assert.InRange(other.AnonymousBytes, makesRoom ? 0 : 7 * GiB, makesRoom ? 0 : 8 * GiB);
        Assert.Equal(GiB, other.OldBytes);
        Assert.Equal(makesRoom, machine.ReasonsGiven.Contains(ReasonCode.MakingRoom));
    }

    [Fact]
    public void It_takes_only_cold_cache()
    {
        SimMachine machine =
            new(new SimNode(0, 8 * GiB) { HotBytes = 4 * GiB }.Filled()) { Settings = new() { MakeRoom = true } };
        machine.Run(1);
        machine.Allocate(3 * GiB, 2 * GiB);

        Assert.Equal((0, 4 * GiB), (machine.KswapdRunsIn(3), machine.Node.HotBytes));
    }

    [Fact]
    public void A_job_that_takes_most_of_a_node_leaves_it_some_cache()
    {
        SimMachine machine = new(new SimNode(0, 8 * GiB).Filled()) { Settings = new() { MakeRoom = true } };
        machine.Run(1);
        machine.Allocate(6 * GiB, 2 * GiB);

        Assert.Equal(0, machine.KswapdRunsIn(5));
        Assert.InRange(machine.Node.OldBytes, 768 * MiB, 2 * GiB);
    }

    [Fact]
    public void While_nothing_allocates_it_keeps_only_the_least_headroom()
    {
        SimMachine machine = new(new SimNode(0, 16 * GiB).Filled()) { Settings = new() { MakeRoom = true } };
        machine.Run(3);

        Assert.InRange(machine.Node.HeadroomBytes, 256 * MiB, 288 * MiB);
        Assert.Equal((0, ReasonCode.NoFileIo), (machine.Rise(() => machine.Requests, 5), machine.Reason));
    }

    [Fact]
    public void A_loop_over_data_that_just_fits_gets_that_headroom_back()
    {
        SimMachine machine = new(new SimNode(0, 4 * GiB)) { Settings = new() { MakeRoom = true } };
        machine.Loop((4 * GiB) - (128 * MiB), 2 * GiB);
        machine.Run(8);

        Assert.Equal(0, machine.Rise(() => machine.Kernel.ReadBytes, 8));
    }
}
