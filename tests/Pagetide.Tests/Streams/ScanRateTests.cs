using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class ScanRateTests
{
    private static readonly TimeSpan ScanCost = TimeSpan.FromMilliseconds(30);

    [Fact]
    public void Scans_are_rare_only_while_the_followed_streams_account_for_the_io()
    {
        SimMachine machine = new([BackendKind.Node, BackendKind.Files], new SimNode(0, 8 * GiB));
        machine.Distort = sample => sample.Machine = sample.Machine.Value with { CountsLimits = true };
        machine.Stream(GiB);
        machine.Run(3);
        for (int look = 0; look < 100; look++)
        {
            machine.Run(0.03);
            Assert.Equal(ScanNeed.Steady | ScanNeed.Explained, machine.Controller.Result.Scan);
        }

        // No scan finds this writer.
        machine.Write(200 * MiB);
        machine.Run(1);

        Assert.Equal(ScanNeed.Steady, machine.Controller.Result.Scan);
    }

    [Theory]
    [InlineData("Steady")]
    [InlineData("Steady, Explained, Urgent")]
    [InlineData("Steady, Explained, NextFile")]
    public void Anything_left_to_find_brings_a_rare_scan_forward(string need)
    {
        ScanSchedule schedule = new();
        TimeSpan Interval() => schedule.CadenceAt(default, FileScope.Nothing).IntervalAt(ScanCost);
        schedule.Want(ScanNeed.Steady | ScanNeed.Explained, default);
        Assert.Equal(TimeSpan.FromSeconds(15), Interval());

        Assert.True(schedule.Want(Enum.Parse<ScanNeed>(need), default));
        Assert.InRange(Interval().TotalSeconds, 0, 2);
    }
}
