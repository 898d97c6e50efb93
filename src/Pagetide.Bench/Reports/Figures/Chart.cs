using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>A plot in the report's style, ready to be given axes and lines.</summary>
internal sealed record Chart(string Name, string Title, string Caption, bool IsWide)
{
    public const string Font = "Arial";

    public PlotModel Model { get; } = new()
    {
        Background = OxyColors.White,
        DefaultFont = Font,
        DefaultFontSize = 12,
        TextColor = Palette.Muted,
        PlotAreaBorderThickness = new(0),
        Padding = new(2, 30, 20, 4),
        PlotMargins = new(56, double.NaN, double.NaN, double.NaN),
    };

    public int Width => IsWide ? 960 : 468;

    public int Height { get; init; } = 320;

    /// <summary>The height of a chart whose legend needs more rows as lines are added.</summary>
    public static int HeightWithLegend(Line[] lines, bool wide) =>
        300 + (16 * (1 + (lines.Sum(line => 40 + (8 * line.Label.Length)) / (wide ? 800 : 330))));

    /// <summary>The unit in which times about this long read best, and how many of it make a second.</summary>
    public static (string Name, double PerSecond) TimeUnit(double seconds) => seconds switch
    {
        < 0.5 => ("ms", 1e3),
        < 3 * 3600 => ("s", 1),
        _ => ("h", 1.0 / 3600),
    };

    public Axis AddAxis(AxisPosition position, string? title, bool logarithmic = false)
    {
        bool vertical = position == AxisPosition.Left;
        Axis axis = logarithmic ? new RoundLogAxis() : new LinearAxis();
        axis.Position = position;
        axis.Title = title;
        axis.TitleColor = Palette.Muted;
        axis.AxisTitleDistance = 8;
        axis.LabelFormatter = value => $"{value:#,0.######}";
        axis.IntervalLength = vertical ? 36 : 64;
        axis.MinorTickSize = 0;
        axis.TickStyle = vertical ? TickStyle.None : TickStyle.Outside;
        axis.TicklineColor = axis.AxislineColor = Palette.Rule;
        axis.AxislineStyle = vertical ? LineStyle.None : LineStyle.Solid;
        axis.MajorGridlineStyle = vertical ? LineStyle.Solid : LineStyle.None;
        axis.MajorGridlineColor = Palette.Grid;
        axis.MaximumPadding = vertical ? 0.05 : 0;
        axis.MinimumPadding = 0;
        Model.Axes.Add(axis);
        return axis;
    }

    public LineSeries AddLine(IEnumerable<DataPoint> points, OxyColor colour, double thickness)
    {
        // OxyPlot would thin the points itself by default, with no care for spikes.
        var series = new LineSeries
        {
            Color = colour,
            StrokeThickness = thickness,
            MinimumSegmentLength = 0.1,
            LineJoin = LineJoin.Round,
            EdgeRenderingMode = EdgeRenderingMode.PreferGeometricAccuracy,
        };
        series.Points.AddRange(points);
        if (series.Points.Count == 1)
        {
            (series.MarkerType, series.MarkerFill) = (MarkerType.Circle, colour);
        }

        Model.Series.Add(series);
        return series;
    }

    /// <summary>Draws the lines over each other, under a legend.</summary>
    public Chart WithLines(Line[] lines, Func<Series, IEnumerable<DataPoint>> points)
    {
        foreach (var line in lines)
        {
            AddLine(points(line.Series), line.Colour, 1.75).Title = line.Label;
        }

        AddLegend();
        return this with { Height = HeightWithLegend(lines, IsWide) };
    }

    public void AddLegend() => Model.Legends.Add(new Legend
    {
        LegendPlacement = LegendPlacement.Outside,
        LegendPosition = LegendPosition.TopLeft,
        LegendOrientation = LegendOrientation.Horizontal,
        LegendTextColor = Palette.Ink,
        LegendItemSpacing = 10,
        LegendPadding = 2,
        LegendMargin = 4,
    });
}
