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

    [Fact]
    public void A_stream_that_begins_beside_known_files_is_looked_for_before_they_go_in_its_place()
    {
        SimMachine machine = new([BackendKind.Files], new SimNode(0, GiB));
        machine.ReadInTurn(128 * MiB, 50 * MiB);
        machine.Run(12);
        Assert.False(machine.Controller.Result.Scan.HasFlag(ScanNeed.Urgent));

        // No scan finds this writer.
        machine.Write(500 * MiB);
        machine.Run(0.1);

        Assert.True(machine.Controller.Result.Scan.HasFlag(ScanNeed.Urgent));
        Assert.Equal(0, machine.Kernel.DroppedBytes);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Where_only_files_can_be_freed_the_search_goes_on_until_one_is_found(bool filesOnly)
    {
        SimMount mount = new("ext4");
        ProcessTracker tracker = new(mount);
        StreamDirectives directives = new();
        directives.Begin(new Settings(), 0, 0);
        directives.Pools.Add(new(PoolId.ForNode(0), GiB) { IsActive = true, FilesOnly = filesOnly });
        (int process, int scans) = (mount.Start(PoolId.ForNode(0)), 0);
        bool IsSettled()
        {
            mount.Count(process, 10 * MiB);
            return tracker.Scan(directives, isUnderIo: true, TimeSpan.FromMilliseconds(15 * ++scans)).IsSettled;
        }

        // Each of these scans falls between two files.
        bool[] settled = [.. Enumerable.Range(0, 5).Select(_ => IsSettled())];
        Assert.Equal(!filesOnly, settled[^1]);

        SimDescriptor caught = mount.Open(process, new("/data/set/1", 1));
        IsSettled();
        mount.Close(caught);
        Assert.True(IsSettled());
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
