using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;
using Pagetide.Bench.Tests.Results;

namespace Pagetide.Bench.Tests.Statistics;

public class SummaryTests
{
    // The confidences are sums of binomial coefficients: for 10 values, 1 - 2 * (1 + 10) / 1024.
    [Theory]
    [InlineData(1, 1, 1, 1, 0)]
    [InlineData(4, 2.5, 1, 4, 0.875)]
    [InlineData(5, 3, 1, 5, 0.9375)]
    [InlineData(10, 5.5, 2, 9, 0.978515625)]
    public void The_interval_is_the_sign_tests(int count, double median, double low, double high, double confidence)
    {
        var estimate = Estimate.Of(Enumerable.Range(1, count).Reverse().Select(value => (double?)value).Append(null));

        Assert.Equal((median, low, high), (estimate.Median, estimate.Low, estimate.High));
        Assert.Equal(confidence, estimate.Confidence, 1e-9);
    }

    [Theory]
    [InlineData(new[] { 1.1, 2.2, 3.3, 4.4, 5.5 }, nameof(Difference.Higher))]
    [InlineData(new[] { 0.9, 1.9, 2.9, 3.9, 4.9 }, nameof(Difference.Lower))]
    [InlineData(new[] { 1.01, 2.02, 2.9, 4.1, 5.1 }, nameof(Difference.NoMeasurableDifference))]
    [InlineData(new[] { 1.1, 2.2, 2.9, 4.4, 5.5 }, nameof(Difference.TooNoisy))]
    [InlineData(new[] { 0.9, 1.8, 3.1, 3.6, 4.5 }, nameof(Difference.TooNoisy))]
    [InlineData(new[] { 2.0, 4.0, 6.0 }, nameof(Difference.TooFewRounds))]
    public void Arms_are_compared_round_by_round_so_drift_cancels(double[] stock, string difference)
    {
        var arms = ArmSummary.Of(Example.Result(Example.Arm("quiet", 1, 2, 3, 4, 5), Example.Arm("stock", stock)));

        Assert.Null(arms[0].TimeAgainstQuiet);
        Assert.Equal(difference, arms[1].TimeAgainstQuiet.Difference.ToString());
    }

    [Fact]
    public void Figures_follow_from_the_counters_and_unknown_stays_unknown()
    {
        var counters = new RoundCounters
        {
            ReadBytes = 3L << 30,
            WrittenBytes = 1L << 30,
            IoSeconds = 2,
            KernelReclaimCpuSeconds = 0.1,
            DaemonCpuSeconds = 0.3,
            KswapdRuns = 10100,
        };
        var round = Example.Round(0, [.. Enumerable.Range(1, 100).Select(step => (double)step)], counters);
        var arm = ArmSummary.Of(Example.Result(new ArmResult("pagetide", "", [round])))[0];

        Assert.Equal(99, arm.P99StepSeconds.Median);
        Assert.Equal(2L << 30, arm.IoBytesPerSecond.Median);
        Assert.Equal(0.1, arm.ReclaimCpuSecondsPerGib.Median, 1e-12);
        Assert.Equal(2, arm.KswapdRunsPerSecond.Median);
        Assert.Null(arm.DirectReclaimsPerSecond);
        Assert.Null(arm.TimeAgainstQuiet);
    }
}
