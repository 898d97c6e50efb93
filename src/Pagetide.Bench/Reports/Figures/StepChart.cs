using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>The time of each step: a panel for each series, all on one scale.</summary>
internal static class StepChart
{
    private const int Columns = 880;
    private const int MeanColumns = 220;
    private const int LabelHeight = 26;

    /// <summary>Where the slowest step is this many typical ones, a linear scale would flatten all the rest.</summary>
    private const double LogarithmicAbove = 50;

    public static Chart Of(Line[] lines)
    {
        double typical = lines.Min(line => line.Series.QuantileSeconds(0.5)!.Value);
        double slowest = lines.Max(line => line.Series.SortedSeconds[^1]);
        bool logarithmic = typical > 0 && slowest > LogarithmicAbove * typical;
        bool downsampled = lines.Any(line => line.Series.StepSeconds.Length > Columns);
        var unit = Chart.TimeUnit(logarithmic ? typical : slowest);
        int panelHeight = lines.Length switch { 1 => 240, <= 4 => 130, _ => 100 };
        string caption = (lines[0].Series.Arm is null ? "" : "All rounds, one after another. ") +
            (downsampled
                ? "The pale line reaches every spike; the dark one is the mean."
                : "Each point is one timing.");
        var chart = new Chart(
            "steps", $"Time of each step ({unit.Name}{(logarithmic ? ", logarithmic" : "")})", caption, IsWide: true)
        {
            Height = 80 + (lines.Length * panelHeight),
        };
        var steps = chart.AddAxis(AxisPosition.Bottom, "step");
        (steps.Minimum, steps.MinimumMajorStep) = (0, 1);
        steps.Maximum = lines.Max(line => line.Series.StepSeconds.Length * line.Series.StepsPerSample) * 1.003;

        foreach (var (index, line) in lines.Index())
        {
            var axis = chart.AddAxis(AxisPosition.Left, null, logarithmic);
            axis.Key = $"panel{index}";
            axis.IntervalLength = 28;
            axis.StartPosition = 1 - ((index + 1.0) / lines.Length);
            axis.EndPosition = 1 - ((index + ((double)LabelHeight / panelHeight)) / lines.Length);
            axis.Minimum = logarithmic ? typical * unit.PerSecond / 2 : 0;
            axis.Maximum = slowest * unit.PerSecond * 1.03;
            Draw(chart, line, axis, unit.PerSecond);
        }

        return chart;
    }

    private static void Draw(Chart chart, Line line, Axis axis, double perSecond)
    {
        var series = line.Series;
        double[] seconds = series.StepSeconds;
        DataPoint At(double index, double value) =>
            new((index + 1) * series.StepsPerSample, Math.Max(axis.Minimum, value * perSecond));

        bool downsampled = seconds.Length > Columns;
        var extremes = Downsampling.Extremes(seconds.Length, index => At(index, seconds[index]), Columns);
        var pale = OxyColor.Interpolate(line.Colour, OxyColors.White, 0.35);
        chart.AddLine(extremes, downsampled ? pale : line.Colour, downsampled ? 1 : 1.25).YAxisKey = axis.Key;
        if (downsampled)
        {
            var means = Downsampling.Columns(seconds.Length, MeanColumns)
                .Select(run => At((run.Start + run.End - 1) / 2.0, seconds[run.Start..run.End].Average()));
            chart.AddLine(means, OxyColor.Interpolate(line.Colour, OxyColors.Black, 0.2), 1.5).YAxisKey = axis.Key;
        }

        chart.Model.Annotations.Add(new TextAnnotation
        {
            Text = line.Label,
            TextColor = line.Colour,
            FontWeight = FontWeights.Bold,
            FontSize = 13,
            StrokeThickness = 0,
            Padding = new(0),
            TextPosition = new(0, axis.Maximum),
            TextHorizontalAlignment = HorizontalAlignment.Left,
            TextVerticalAlignment = VerticalAlignment.Bottom,
            YAxisKey = axis.Key,
            ClipByYAxis = false,
        });
    }
}
