using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class ScanRateTests
{
    private static readonly TimeSpan ScanCost = TimeSpan.FromMilliseconds(30);

    [Theory]
    [InlineData(true, "Unexplained")]
    [InlineData(false, "Unobserved")]
    public void Scans_are_rare_only_while_the_followed_streams_account_for_the_io(bool hasKernel, string need)
    {
        SimMachine machine =
            new(hasKernel ? Enum.GetValues<BackendKind>() : [BackendKind.Files], new SimNode(0, 8 * GiB));
        machine.Stream(GiB);
        machine.Run(3);
        for (int look = 0; look < 100; look++)
        {
            machine.Run(0.03);
            Assert.Equal(ScanNeed.Explained, machine.Controller.Result.Scan);
        }

        // No scan finds this reader.
        SimProcess hidden = machine.Process();
        hidden.Parent = machine.Process();
        Enumerable.Range(0, 10).ToList().ForEach(_ => machine.Process());
        machine.Start(300 * MiB, hidden.Read(machine.File("hidden", 1 << 20)));
        machine.Run(1);

        Assert.Equal(need, machine.Controller.Result.Scan.ToString());
    }

    [Fact]
    public void Growth_that_is_no_longer_explained_brings_a_rare_scan_forward_and_the_hurry_ends()
    {
        ScanSchedule schedule = new();
        double IntervalAt(double seconds, ScanNeed need)
        {
            schedule.Want(need, TimeSpan.FromSeconds(seconds));
            return schedule.CadenceAt(TimeSpan.FromSeconds(seconds)).IntervalAt(ScanCost).TotalSeconds;
        }

        Assert.Equal(15, IntervalAt(0, ScanNeed.Explained));
        Assert.Equal(0.12, IntervalAt(0.1, ScanNeed.Unexplained));
        Assert.Equal(0.12, IntervalAt(0.35, ScanNeed.Unexplained));
        Assert.Equal(2, IntervalAt(0.6, ScanNeed.Unexplained));

        // Flapping does not keep it in a hurry.
        Assert.Equal(15, IntervalAt(0.7, ScanNeed.Explained));
        Assert.Equal(2, IntervalAt(0.8, ScanNeed.Unexplained));
    }

    [Fact]
    public void A_process_that_had_a_file_open_only_at_its_start_stops_counting_as_a_reader()
    {
        SimMachine machine = new([BackendKind.Files], new SimNode(0, GiB));
        SimProcess process = machine.Process();
        DescriptorScan scan = new(machine.Mount, machine.Mount.Describe(process.Id, null, new([], [])));
        bool UsesFilesAfter(int scans)
        {
            Enumerable.Range(0, scans).ToList().ForEach(_ => scan.Run(new StreamDirectives().Scope, []));
            return scan.UsesFiles;
        }

        SimDescriptor library = machine.Mount.Open(process, machine.File("library", 1), Access.Read);
        Assert.True(UsesFilesAfter(1));
        machine.Mount.Close(library);

        Assert.Equal((true, false), (UsesFilesAfter(10), UsesFilesAfter(30)));
    }
}
