using OxyPlot;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>A series with the colour that it has in every figure.</summary>
internal sealed record Line(Series Series, OxyColor Colour)
{
    private const int MaxLabelLength = 48;

    /// <summary>OxyPlot would read _{ and ^{ as the start of a subscript or superscript.</summary>
    public string Label => HtmlPage.Printable(Series.Arm?.Arm.Name ?? Series.Name, MaxLabelLength)
        .Replace("_{", "_ {", StringComparison.Ordinal)
        .Replace("^{", "^ {", StringComparison.Ordinal);
}

/// <summary>
/// Colours, the first of which stay apart for colour-blind readers. The three main arms always keep theirs.
/// </summary>
internal static class Palette
{
    public static readonly OxyColor Ink = OxyColor.Parse("#1f2933");
    public static readonly OxyColor Muted = OxyColor.Parse("#52606d");
    public static readonly OxyColor Rule = OxyColor.Parse("#9aa5b1");
    public static readonly OxyColor Grid = OxyColor.Parse("#e9ecef");

    private static readonly OxyColor[] Colours =
    [
        .. ("#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #6a3d9a #8c564b " +
            "#9aa500 #b2182b #17becf #222222 #f781bf #005a32").Split(' ').Select(OxyColor.Parse),
    ];

    public static OxyColor Pagetide => Colours[0];

    public static OxyColor Stock => Colours[1];

    public static Line[] Colour(Series[] series)
    {
        int next = series[0].Arm is null ? 0 : 2;
        return
        [
            .. series.Select(one => new Line(one, one.Arm?.Arm.Name switch
            {
                ArmResult.Quiet => OxyColor.Parse("#6b7785"),
                ArmResult.Pagetide => Pagetide,
                ArmResult.Stock => Stock,
                _ => Colours[next++ % Colours.Length],
            })),
        ];
    }
}
