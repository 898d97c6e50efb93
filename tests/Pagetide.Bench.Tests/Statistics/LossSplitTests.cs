using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;
using Pagetide.Bench.Tests.Results;

namespace Pagetide.Bench.Tests.Statistics;

/// <summary>The quiet arm's one step takes 100 s, so each second is a percent.</summary>
public class LossSplitTests
{
    [Fact]
    public void Each_part_is_what_it_took_beyond_the_quiet_arm()
    {
        var quiet = new RoundCounters
        {
            OtherTasks = [new("kworker", 1, false)],
            InterruptSeconds = 1,
            HypervisorSeconds = 1,
            JobKernelSeconds = 2,
        };
        var loud = new RoundCounters
        {
            OtherTasks =
                [new("kswapd0", 9, true), new("kcompactd0", 1, true), new("pagetide", 2, true),
                    new("kworker", 5, false)],
            InterruptSeconds = 6,
            HypervisorSeconds = 9,
            JobKernelSeconds = 5,
            DirectReclaims = 7,
        };

        Assert.Equal([10, 2, 3, 4, 5, 8, 6], Percents(138, loud, quiet));
        Assert.Equal([10, 2, 0, 4, 5, 8, 9], Percents(138, loud with { DirectReclaims = 0 }, quiet));
        Assert.Equal([5, 1, 1.5, 2, 2.5, 4, 0], Percents(116, loud, quiet));
    }

    [Fact]
    public void Without_perf_events_stolen_time_is_not_told_apart() =>
        Assert.Equal([null, null, 0, 12.5, 0, 0, 12.5],
            Percents(125, new() { StolenFraction = 0.1 }, new() { StolenFraction = 0 }));

    private static IEnumerable<double?> Percents(double stepSeconds, RoundCounters loud, RoundCounters quiet)
    {
        var loss = LossSplit.Of(
            new("stock", "", [Example.Round(0, [stepSeconds], loud)]),
            new("quiet", "", [Example.Round(0, [100], quiet)]));
        double?[] parts =
        [
            loss.KernelReclaim, loss.Remedy, loss.DirectReclaim, loss.OtherThreads, loss.Interrupts, loss.Hypervisor,
            loss.Rest,
        ];
        return parts.Select(part => part is { } known ? Math.Round(100 * known, 6) : (double?)null);
    }
}
