using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class PaperPolicyTests
{
    [Theory]
    [InlineData(4096, 262_143, 1500, 1_048_576)]
    [InlineData(4096, 262_144, 1500, 0)]
    [InlineData(4096, 262_143, 1499, 0)]
    [InlineData(4096, 0, 0, 0)]
    [InlineData(65536, 262_143, 1500, 1_048_576)]
    [InlineData(65536, 262_144, 1500, 0)]
    public void The_published_rule_holds_at_its_edges(int pageBytes, long freePages, long readRequests, long batchPages)
    {
        SimNode node = new(0, 256 * GiB) { OldBytes = (256 * GiB) - (freePages * pageBytes) };
        (Controller controller, Settings paper) = (new(), new() { Policy = PolicyKind.Paper });
        Sample sample = new() { PageBytes = pageBytes };
        new SimKernel([node]).Fill(sample);
        controller.Tick(sample, paper);
        (sample.Time, sample.DiskReadRequests) = (TimeSpan.FromSeconds(1), readRequests);
        Assert.Equal(TimeSpan.FromSeconds(1), controller.Tick(sample, paper).Poll);
        Assert.Equal(batchPages * pageBytes, controller.Pools[0].Decision.ReclaimBytes);
    }

    [Fact]
    public void A_reader_gets_one_whole_batch_each_time_free_pages_run_low()
    {
        SimMachine machine = Paper(new(), new SimNode(0, 16 * GiB) { OldBytes = 14 * GiB });
        machine.Stream(512 * MiB);
        machine.Run(21);

        Assert.Equal((3, 12 * GiB, 0), (machine.Requests, machine.FreedBytes, machine.Kernel.KswapdRuns));
    }

    [Fact]
    public void It_looks_once_a_second_however_often_it_is_woken()
    {
        SimMachine machine = Paper(new() { Watermark = 256 }, new SimNode(0, 16 * GiB).Filled());
        machine.Stream(512 * MiB);
        machine.Run(5.5);

        Assert.Equal(5, machine.Requests);
    }

    [Fact]
    public void Allocation_and_writing_do_not_trigger_it()
    {
        SimMachine machine = Paper(new(), new SimNode(0, 16 * GiB).Filled());
        machine.Allocate(4 * GiB, GiB);
        machine.Write(GiB);
        machine.Run(4);

        Assert.Equal((0, ReasonCode.FewReads), (machine.Requests, machine.Reason));
    }

    [Fact]
    public void A_changed_setting_holds_from_the_next_look()
    {
        SimMachine machine = Paper(new(), new SimNode(0, 16 * GiB).Filled());
        machine.Stream(50 * MiB);
        machine.Run(2.5);
        Assert.Equal(0, machine.Requests);

        machine.Settings = machine.Settings with { Paper = new() { ReadRequests = 300, Watermark = 25_600 } };
        machine.Run(1);

        Assert.Equal(100 * MiB, machine.FreedBytes);
    }

    [Fact]
    public void Nodes_share_one_batch()
    {
        SimMachine machine = Paper(new(), new SimNode(0, 16 * GiB).Filled(), new SimNode(1, 8 * GiB).Filled());
        machine.Stream(512 * MiB);
        machine.Run(1.9);

        Assert.InRange(machine.FreedBytes, (4 * GiB) - MiB, (4 * GiB) + MiB);
        Assert.All(machine.Kernel.Nodes, node => Assert.True(node.FreeBytes > 512 * MiB));
    }

    [Fact]
    public void A_batch_larger_than_the_cold_cache_is_cut_down()
    {
        SimMachine machine =
            Paper(new(), new SimNode(0, 2 * GiB) { HotBytes = 512 * MiB, AnonymousBytes = 512 * MiB }.Filled());
        machine.Stream(512 * MiB);
        machine.Run(3);

        Assert.InRange(machine.Backends[0].LargestRequestBytes, 512 * MiB, GiB);
        Assert.Equal(512 * MiB, machine.Node.HotBytes);
    }

    private static SimMachine Paper(PaperSettings settings, params SimNode[] nodes) =>
        new(nodes) { Settings = new() { Policy = PolicyKind.Paper, Paper = settings } };
}
