using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Statistics;

/// <summary>
/// The stolen share of the job's time without a remedy and with it, as means over the rounds. kswapd may take a third
/// of one round and none of the next, and a long job loses the mean.
/// </summary>
/// <param name="MinCut">The low end of Student's interval for the difference, taken round by round.</param>
internal sealed record StolenTimeCut(double Before, double After, double MinCut)
{
    /// <returns>Null unless two rounds or more have the figure in both arms.</returns>
    public static StolenTimeCut? Of(ArmResult stock, ArmResult remedy)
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

        var cuts = rounds.ConvertAll(round => round.Before - round.After);
        double standardErrors = StudentT.InvCDF(0, 1, rounds.Count - 1, (1 + Estimate.WantedConfidence) / 2);
        return new(
            rounds.Select(round => round.Before).Mean(),
            rounds.Select(round => round.After).Mean(),
            cuts.Mean() - (standardErrors * cuts.StandardDeviation() / Math.Sqrt(rounds.Count)));
    }
}
