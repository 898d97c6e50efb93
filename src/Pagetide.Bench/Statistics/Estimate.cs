using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace Pagetide.Bench.Statistics;

/// <summary>The median of a figure over rounds, and an interval that holds the true median.</summary>
/// <param name="Confidence">
/// The chance that it does. Under <see cref="WantedConfidence"/> with fewer than 5 rounds.
/// </param>
internal sealed record Estimate(double Median, double Low, double High, double Confidence)
{
    public const double WantedConfidence = 0.9;

    /// <summary>
    /// The interval lies between two of the values themselves, as in the sign test. That assumes nothing about their
    /// distribution, which matters here: whether kswapd shares the job's CPU often differs from round to round.
    /// </summary>
    /// <returns>Null when no round has the figure.</returns>
    public static Estimate? Of(IEnumerable<double?> rounds)
    {
        double[] sorted = [.. rounds.OfType<double>().Order()];
        if (sorted.Length == 0)
        {
            return null;
        }

        double ConfidenceWithout(int outermost) => 1 - (2 * Binomial.CDF(0.5, sorted.Length, outermost));

        int dropped = 0;
        while (ConfidenceWithout(dropped + 1) >= WantedConfidence)
        {
            dropped++;
        }

        return new(
            SortedArrayStatistics.Median(sorted), sorted[dropped], sorted[^(dropped + 1)], ConfidenceWithout(dropped));
    }
}
