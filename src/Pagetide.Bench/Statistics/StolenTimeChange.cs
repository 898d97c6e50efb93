using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Statistics;

/// <summary>
/// The stolen share of the job's time without a remedy and with it, as means over the rounds. kswapd may take a third
/// of one round and none of the next, and a long job loses the mean.
/// </summary>
/// <param name="Margin">Half of Student's interval for the change, taken round by round.</param>
internal sealed record StolenTimeChange(double Before, double After, double Margin)
{
    /// <summary>Less stolen time than this, or a smaller change in it, is no ground for a verdict.</summary>
    public const double MinFraction = 0.02;

    /// <summary>Null unless the whole interval lies that far to one side.</summary>
    public Difference? Difference => Math.Abs(After - Before) - Margin < MinFraction ? null
        : After > Before ? Statistics.Difference.Higher
        : Statistics.Difference.Lower;

    /// <returns>Null unless two rounds or more have the figure in both arms.</returns>
    public static StolenTimeChange? Of(ArmResult stock, ArmResult remedy)
    {
        var rounds = stock
            .PairRounds(
                remedy,
                (before, after) => (Before: before.Counters.StolenFraction, After: after.Counters.StolenFraction))
            .Where(round => round is (not null, not null))
            .ToList();
        if (rounds.Count < 2)
        {
            return null;
        }

        double spread = rounds.Select(round => round.After - round.Before).StandardDeviation();
        double standardErrors = StudentT.InvCDF(0, 1, rounds.Count - 1, (1 + Estimate.WantedConfidence) / 2);
        return new(
            rounds.Select(round => round.Before).Mean(),
            rounds.Select(round => round.After).Mean(),
            standardErrors * spread / Math.Sqrt(rounds.Count));
    }
}
