using OxyPlot;
using OxyPlot.Axes;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>How often a step takes at least a given time. At scale, the rare slow steps set the pace.</summary>
internal static class TailChart
{
    /// <summary>
    /// Points are this factor apart in rank, which spaces them evenly on a logarithmic axis and keeps all the slowest
    /// steps.
    /// </summary>
    private const double RankFactor = 1.03;

    public static Chart Of(Line[] lines)
    {
        double slowest = lines.Max(line => line.Series.SortedSeconds[^1]);
        double fastest = Math.Max(slowest * 1e-6, lines.Min(line => line.Series.SortedSeconds[0]));
        var unit = Chart.TimeUnit(fastest);
        var chart = new Chart(
            "tail",
            "Tail: share of steps that took at least this long",
            "Further left is better. A job on 1,000 nodes meets its one-in-a-thousand step on most steps.",
            IsWide: true);
        var time = chart.AddAxis(AxisPosition.Bottom, $"step time ({unit.Name})", logarithmic: slowest > 4 * fastest);
        (time.Minimum, time.Maximum) = (fastest * unit.PerSecond * 0.95, slowest * unit.PerSecond * 1.05);
        var share = chart.AddAxis(AxisPosition.Left, null, logarithmic: true);
        (share.Minimum, share.Maximum) = (70.0 / lines.Max(line => line.Series.SortedSeconds.Length), 120);
        share.LabelFormatter = percent => $"{percent:0.######}%";
        share.IntervalLength = 50;
        return chart.WithLines(lines, series => Shares(series.SortedSeconds)
            .Select(point => new DataPoint(Math.Max(fastest, point.X) * unit.PerSecond, point.Y)));
    }

    private static IEnumerable<DataPoint> Shares(double[] sorted)
    {
        for (int rank = 1; rank < sorted.Length; rank = (int)Math.Ceiling(rank * RankFactor))
        {
            // A stair: the share holds until the next faster step. A slope would invent steps between the two.
            yield return new(sorted[^rank], 100.0 * rank / sorted.Length);
            yield return new(sorted[^(rank + 1)], 100.0 * rank / sorted.Length);
        }

        yield return new(sorted[0], 100);
    }
}
