using System.Xml.Linq;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>A finished figure.</summary>
/// <param name="Name">Unique on its page, and the name of its file.</param>
internal sealed record Figure(string Name, XElement Svg, string Caption, bool IsWide)
{
    /// <summary>Room for every arm. More lines than this cannot be told apart.</summary>
    private const int MaxSeries = 14;

    /// <summary>The figures that a section has the data for, in the page's order.</summary>
    public static IReadOnlyList<Figure> AllOf(Section section, string namePrefix)
    {
        Series[] timed =
            [.. section.Series.Where(series => series.StepSeconds.Length > 0 && series.SortedSeconds[^1] > 0)];
        Series[] shown = [.. timed.Take(MaxSeries)];
        if (shown.Length == 0)
        {
            return [.. section.Charts.Select(chart => Of(chart, namePrefix, ""))];
        }

        var lines = Palette.Colour(shown);
        Chart?[] charts =
        [
            StepChart.Of(lines),
            CumulativeChart.Total(lines),
            CumulativeChart.Lost(lines, section.Baseline),
            TailChart.Of(lines),
            MemoryChart.FreeMemory(lines),
            MemoryChart.Kswapd(lines),
        ];
        string cut = timed.Length > shown.Length
            ? $" Only the first {shown.Length} of {timed.Length} series are drawn."
            : "";
        return [.. charts.OfType<Chart>().Select(chart => Of(chart, namePrefix, cut))];
    }

    private static Figure Of(Chart chart, string namePrefix, string note) =>
        new(namePrefix + chart.Name, SvgExport.Of(chart, namePrefix + chart.Name), chart.Caption + note, chart.IsWide);
}
