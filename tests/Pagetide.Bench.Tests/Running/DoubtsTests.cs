using Pagetide.Bench.Results;
using Pagetide.Bench.Running;

namespace Pagetide.Bench.Tests.Running;

public class DoubtsTests
{
    [Fact]
    public void A_clean_round_raises_none() =>
        Assert.Empty(
            Doubts.AboutRounds([Round("stock", new() { OtherCpuSeconds = 0.02, KswapdRuns = 9, ReadBytes = 1 })]));

    [Fact]
    public void Other_load_is_counted_and_named() => Assert.Equal(
        ["Other programs disturbed 1 of 2 measurements, using up to 50% of a CPU (most of it make)."],
        Doubts.AboutRounds([Round("quiet", new() { OtherCpuSeconds = 1 }), Round("stock", new())]));

    [Fact]
    public void A_floor_with_reclaim_in_it_is_no_floor() =>
        Assert.Contains(
            "above the true floor", Assert.Single(Doubts.AboutRounds([Round("floor", new() { KswapdRuns = 1 })])));

    private static (string, HostRecord) Round(string arm, RoundCounters counters) =>
        (arm, new(new(2, counters, [], 0, "make"), [], false));
}
