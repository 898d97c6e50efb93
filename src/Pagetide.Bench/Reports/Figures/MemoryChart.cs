using OxyPlot;
using OxyPlot.Axes;
using Pagetide.Bench.Results;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>Free memory and kswapd's activity through a round. Null for logs, which record neither.</summary>
internal static class MemoryChart
{
    private const int Columns = 400;

    /// <summary>A rate over less time than this would mostly show where the samples fell.</summary>
    private const double MinRateSeconds = 0.1;

    public static Chart? FreeMemory(Line[] lines)
    {
        var free = lines.SelectMany(line => line.Series.Timeline).Select(FreeMib).ToList();
        bool logarithmic = free.Count > 0 && free.Max() > 20 * free.Min();
        return Draw(
            lines,
            new(
                "free-memory",
                $"Free memory (MiB{(logarithmic ? ", logarithmic" : "")})",
                "In each arm's median round.",
                IsWide: false),
            logarithmic,
            timeline => [.. timeline.Select(point => new DataPoint(point.Seconds, FreeMib(point)))]);
    }

    public static Chart? Kswapd(Line[] lines) => Draw(
        lines,
        new(
            "kswapd",
            "kswapd runs a second",
            "In the same rounds. Lines at zero lie on top of each other.",
            IsWide: false),
        logarithmic: false,
        Rates);

    private static Chart? Draw(
        Line[] lines, Chart chart, bool logarithmic, Func<IReadOnlyList<TimelinePoint>, List<DataPoint>> points)
    {
        Line[] recorded = [.. lines.Where(line => line.Series.Timeline.Count > 1)];
        if (recorded.Length == 0)
        {
            return null;
        }

        chart.AddAxis(AxisPosition.Bottom, "seconds").Minimum = 0;
        var axis = chart.AddAxis(AxisPosition.Left, null, logarithmic);
        axis.MinimumDataMargin = 3;
        if (!logarithmic)
        {
            (axis.Minimum, axis.AbsoluteMinimum, axis.MinimumRange) = (0, 0, 1);
        }

        return chart.WithLines(recorded, series =>
        {
            var all = points(series.Timeline);
            return Downsampling.Extremes(all.Count, index => all[index], Columns);
        });
    }

    // Never 0, which a logarithmic axis cannot show.
    private static double FreeMib(TimelinePoint point) => Math.Max(1, (double)point.FreeBytes / Units.MiB);

    private static List<DataPoint> Rates(IReadOnlyList<TimelinePoint> timeline)
    {
        List<DataPoint> rates = [];
        var from = timeline[0];
        foreach (var to in timeline)
        {
            if (to.Seconds - from.Seconds >= MinRateSeconds)
            {
                double rate = Math.Max(0, to.KswapdRuns - from.KswapdRuns) / (to.Seconds - from.Seconds);
                rates.Add(new((from.Seconds + to.Seconds) / 2, rate));
                from = to;
            }
        }

        return rates;
    }
}
