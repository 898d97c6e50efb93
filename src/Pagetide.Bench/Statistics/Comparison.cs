using Pagetide.Bench.Results;

namespace Pagetide.Bench.Statistics;

internal enum Difference
{
    TooFewRounds,

    /// <summary>The interval includes no change, and nothing that would matter.</summary>
    NoMeasurableDifference,

    /// <summary>The interval includes no change, and also a gain or a loss that would matter.</summary>
    TooNoisy,
    Higher,
    Lower,
}

/// <summary>A figure of one arm as a multiple of another arm's.</summary>
internal sealed record Comparison(Estimate Ratio)
{
    /// <summary>A ratio beyond this, either way, would matter.</summary>
    private const double SmallRatio = 1.05;

    public Difference Difference => Ratio switch
    {
        { Confidence: < Estimate.WantedConfidence } => Difference.TooFewRounds,
        { Low: > 1 } => Difference.Higher,
        { High: < 1 } => Difference.Lower,
        { Low: >= 1 / SmallRatio, High: <= SmallRatio } => Difference.NoMeasurableDifference,
        _ => Difference.TooNoisy,
    };

    /// <summary>Divides round by round, so that a machine whose speed drifts favours neither arm.</summary>
    /// <returns>Null when no pair of rounds has the figure, or the baseline's is always 0.</returns>
    public static Comparison? Of(ArmResult arm, ArmResult? baseline, Func<RoundResult, double?> figure)
    {
        var ratios = arm.PairRounds(
            baseline, (ours, theirs) => figure(theirs) is > 0 and var divisor ? figure(ours) / divisor : null);
        return Estimate.Of(ratios) is { } ratio ? new(ratio) : null;
    }
}
