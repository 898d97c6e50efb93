using Pagetide.Bench.Results;
using Pagetide.Bench.Running;

namespace Pagetide.Bench.Tests.Running;

public class RunWarningsTests
{
    [Fact]
    public void A_clean_round_gives_no_warning() =>
        Assert.Empty(
            RunWarnings.AfterRounds([Round("stock", new() { OtherCpuSeconds = 0.02, KswapdRuns = 9, ReadBytes = 1 })]));

    [Fact]
    public void Other_load_is_counted_and_named() => Assert.Equal(
        ["Other programs ran in 1 of 2 measurements, using up to 50% of a CPU (most of it make)."],
        RunWarnings.AfterRounds([Round("quiet", new() { OtherCpuSeconds = 1 }), Round("stock", new())]));

    [Fact]
    public void Kswapd_in_the_floor_arm_gives_a_warning() =>
        Assert.Contains(
            "some reclaim cost", Assert.Single(RunWarnings.AfterRounds([Round("floor", new() { KswapdRuns = 1 })])));

    [Theory]
    [InlineData(4096, 0)]
    [InlineData(1L << 30, 1)]
    public void A_file_is_judged_against_the_cache_that_is_left(long cacheBytes, int warnings)
    {
        var plan = RunOptionsTests.Plan($"--file {typeof(RunWarnings).Assembly.Location}");

        Assert.Equal(warnings, RunWarnings.AfterHolding(plan, new(0, 0, cacheBytes)).Count());
    }

    private static (string, HostRecord) Round(string arm, RoundCounters counters) =>
        (arm, new(new(2, counters, [], 0, "make"), [], false));
}
