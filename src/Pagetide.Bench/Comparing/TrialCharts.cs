using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;
using Pagetide.Bench.Reports.Figures;

namespace Pagetide.Bench.Comparing;

/// <summary>The plots of a trial: each harm's two rates, and every job.</summary>
internal static class TrialCharts
{
    private const int MaxJobsDrawn = 1000;

    private static readonly (string Name, OxyColor Colour)[] Sides =
        [("control", Palette.Stock), ("trial", Palette.Pagetide)];

    public static List<Chart> Of(Trial trial) =>
    [
        .. trial.Changes.Where(change => change.Judged is (not null, not null)).Select(Bars),
        .. trial.Changes.Where(change => change.Harm == trial.RankedBy && change.Judged is (not null, not null))
            .Select(change => Jobs(change, trial.Groups)),
    ];

    private static string TitleOf(Harm harm) => char.ToUpperInvariant(harm.Title[0]) + harm.Title[1..];

    private static Chart Bars(HarmChange change)
    {
        var (harm, per) = (change.Harm, change.IsByIo ? "GiB" : "job-hour");
        var chart = new Chart(
            harm.Name, $"{TitleOf(harm)} ({harm.Unit.Name} per {per})", "The line is the 95% interval.", IsWide: false)
        {
            Height = 240,
        };
        var (groups, values) = (chart.AddAxis(AxisPosition.Bottom, null), chart.AddAxis(AxisPosition.Left, null));
        (groups.Minimum, groups.Maximum, groups.MajorStep) = (-0.6, 1.6, 1);
        groups.LabelFormatter = side => Sides[side < 0.5 ? 0 : 1].Name;
        (values.Minimum, values.AbsoluteMinimum, values.MinimumRange) = (0, 0, 1);
        foreach (var (side, rate) in new[] { change.Judged.Control!, change.Judged.Trial! }.Index())
        {
            double scale = harm.Unit.Scale;
            chart.Model.Series.Add(new RectangleBarSeries
            {
                FillColor = Sides[side].Colour,
                StrokeThickness = 0,
                LabelFormatString = null,
                Items = { new(side - 0.3, 0, side + 0.3, rate.Value * scale) },
            });
            chart.AddLine([new(side, rate.Low * scale), new(side, rate.High * scale)], Palette.Ink, 2);
        }

        return chart;
    }

    private static Chart Jobs(HarmChange change, Groups groups)
    {
        var harm = change.Harm;
        var chart = new Chart(
            "jobs",
            $"{TitleOf(harm)} of each job ({harm.Unit.Name})",
            $"A dot is a job. Up to {MaxJobsDrawn:N0} of the largest in each group are drawn.",
            IsWide: true);
        foreach (var axis in new[]
        {
            chart.AddAxis(AxisPosition.Bottom, change.IsByIo ? "file I/O (GiB)" : "hours"),
            chart.AddAxis(AxisPosition.Left, null),
        })
        {
            (axis.Minimum, axis.AbsoluteMinimum, axis.MinimumRange, axis.MaximumPadding) = (0, 0, 0.001, 0.05);
        }

        foreach (var (side, group) in new[] { groups.Control, groups.Trial }.Index())
        {
            var dots = new ScatterSeries
            {
                Title = Sides[side].Name,
                MarkerType = side == 0 ? MarkerType.Square : MarkerType.Circle,
                MarkerFill = OxyColor.FromAColor(170, Sides[side].Colour),
                MarkerSize = 4,
            };
            dots.Points.AddRange(group.Jobs
                .Select(job => (X: change.IsByIo ? HarmChange.GiB(job) : HarmChange.Hours(job), Y: harm.Of(job)))
                .Where(job => job.X + job.Y is not null).OrderByDescending(job => job.X).Take(MaxJobsDrawn)
                .Select(job => new ScatterPoint(job.X!.Value, job.Y!.Value * harm.Unit.Scale)));
            chart.Model.Series.Add(dots);
        }

        chart.AddLegend();
        return chart;
    }
}
