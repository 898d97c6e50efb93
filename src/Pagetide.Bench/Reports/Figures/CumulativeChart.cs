using OxyPlot;
using OxyPlot.Axes;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>Time added up over the steps, where many small delays show as one large one.</summary>
internal static class CumulativeChart
{
    private const int Columns = 400;

    public static Chart Total(Line[] lines) =>
        Draw(lines, "cumulative", "Cumulative time", "The steeper the line, the slower the job.", _ => 0);

    /// <summary>Cumulative time minus the expected time, which makes a gap of a few percent visible.</summary>
    public static Chart Lost(Line[] lines, Series? baseline) => Draw(
        lines,
        "lost",
        "Time lost",
        $"Cumulative time less {(baseline is null ? "each series' median" : "the quiet arm's mean")} for every step.",
        series => baseline?.MeanSeconds ?? series.QuantileSeconds(0.5)!.Value);

    private static Chart Draw(
        Line[] lines, string name, string title, string caption, Func<Series, double> expectedSeconds)
    {
        // Rounds last a set time, so a slow arm has fewer steps. Arms compare only at the same step.
        int common = lines[0].Series.Arm is null ? int.MaxValue : lines.Min(line => line.Series.StepSeconds.Length);
        var sums = lines.ToDictionary(
            line => line.Series, line => Sums(line.Series, common, expectedSeconds(line.Series)).ToList());
        var unit = Chart.TimeUnit(sums.Values.Max(points => points.Max(point => Math.Abs(point.Y))));
        var chart = new Chart(name, $"{title} ({unit.Name})", caption, IsWide: false);
        chart.AddAxis(AxisPosition.Bottom, "step").MinimumMajorStep = 1;
        chart.AddAxis(AxisPosition.Left, null).MinimumRange = 0.001;
        return chart.WithLines(
            lines, series => sums[series].Select(point => new DataPoint(point.X, point.Y * unit.PerSecond)));
    }

    private static IEnumerable<DataPoint> Sums(Series series, int maxSamples, double expectedSeconds)
    {
        double sum = 0;
        yield return new(0, 0);
        foreach (var (start, end) in Downsampling.Columns(Math.Min(series.StepSeconds.Length, maxSamples), Columns))
        {
            sum += new ArraySegment<double>(series.StepSeconds, start, end - start)
                .Sum(seconds => seconds - expectedSeconds);
            yield return new(end * series.StepsPerSample, sum * series.StepsPerSample);
        }
    }
}
