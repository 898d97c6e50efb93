using Pagetide.Bench.Projection;
using static Pagetide.Bench.Tests.Results.Example;

namespace Pagetide.Bench.Tests.Projection;

public class ClockedNodesTests
{
    private const double StepSeconds = 0.0001;

    [Theory]
    [InlineData(1, 0.01, 4)]
    [InlineData(100, 0, 4)]
    [InlineData(100, 0.001, 6)]
    [InlineData(100, 0.01, 24)]
    public void Windows_cost_all_nodes_their_length_and_the_spread_of_the_clocks(
        int nodes, double errorSeconds, double lostMs)
    {
        double lostShare = 1 - (StepSeconds / new ClockedNodes(DelayedEvery(40)).MeanStepSeconds(nodes, errorSeconds));

        Assert.Equal(lostMs, 40 * lostShare, 0.05 * lostMs);
    }

    [Fact]
    public void Noise_of_another_period_does_not_coincide()
    {
        ClockedNodes noise = new(DelayedEvery(47));

        Assert.Equal(47 / 43.0, noise.MeanStepSeconds(1, 0) / StepSeconds, 0.01);
        Assert.InRange(noise.MeanStepSeconds(100, 0) / StepSeconds, 10, 41);
    }

    [Fact]
    public void A_round_shorter_than_two_windows_is_refused()
    {
        var node = NodeSteps.Of(Result(new Bench.Results.ArmResult("stock", "", [Round(0, [0.01, 0.01, 0.01])])))[0];

        var refusal = Assert.Throws<BenchException>(() => ProjectedStep.OnTheClock(node, [4], 0));

        Assert.Contains("too short", refusal.Message);
    }

    /// <summary>Fifty periods, each of which starts with a delay of 4 ms.</summary>
    private static double[] DelayedEvery(int periodMs) =>
    [
        .. Enumerable.Range(0, 50).SelectMany(_ =>
            Enumerable.Repeat(StepSeconds, ((periodMs - 4) * 10) - 1).Prepend(0.004 + StepSeconds)),
    ];
}
