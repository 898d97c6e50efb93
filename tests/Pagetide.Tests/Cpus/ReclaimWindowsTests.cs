using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Cpus;

public class ReclaimWindowsTests
{
    [Theory]
    [InlineData(0, 0, 40)]
    [InlineData(3, 10, 37)]
    [InlineData(39.5, 0.1, 0.5)]
    [InlineData(20, 25, 20)]
    [InlineData(3, 200, 197)]
    [InlineData(4003, 1000, 997)]
    public void A_wait_ends_on_a_multiple_of_the_wall_clock(double nowMs, double askedMs, double sleptMs) =>
        Assert.Equal(
            TimeSpan.FromMilliseconds(sleptMs),
            ReclaimWindows.Align(TimeSpan.FromMilliseconds(askedMs), TimeSpan.FromMilliseconds(nowMs)));

    [Theory]
    [InlineData(8192, true)]
    [InlineData(256, false)]
    public void Work_waits_for_a_window_only_where_the_headroom_outlasts_it(long nodeMiB, bool canWait)
    {
        SimMachine machine = new([BackendKind.Node], new SimNode(0, nodeMiB * MiB).Filled());
        machine.Run(1);
        Assert.False(machine.Controller.Result.CanWaitForWindow);

        machine.Stream(GiB);
        machine.Run(3);

        Assert.Equal(canWait, machine.Controller.Result.CanWaitForWindow);
    }

    [Fact]
    public void A_read_once_path_never_waits()
    {
        SimMachine machine = new([BackendKind.Node], new SimNode(0, 8 * GiB).Filled());
        machine.Settings = new() { ReadOncePaths = ["/data/once"] };
        machine.Stream(GiB);
        machine.Run(3);

        Assert.False(machine.Controller.Result.CanWaitForWindow);
    }
}
