using System.Text.RegularExpressions;
using System.Xml.Linq;
using OxyPlot;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>Renders a chart as an SVG element that serves both inside a page and as a file.</summary>
internal static partial class SvgExport
{
    [GeneratedRegex(@"(\.[0-9])[0-9]+")]
    private static partial Regex BeyondOneDecimal { get; }

    /// <param name="id">
    /// Unique on the page. OxyPlot numbers each chart's clip paths from 1, and they would collide.
    /// </param>
    public static XElement Of(Chart chart, string id)
    {
        var svg = XElement.Parse(SvgExporter.ExportToString(
            chart.Model, chart.Width, chart.Height, isDocument: false, new WideTextMeasurer()));
        foreach (var attribute in svg.Descendants().Attributes())
        {
            attribute.Value = attribute.Name.LocalName switch
            {
                "id" => $"{id}-{attribute.Value}",
                "clip-path" => attribute.Value.Replace("#", $"#{id}-", StringComparison.Ordinal),
                "points" => BeyondOneDecimal.Replace(attribute.Value, "$1"),
                "font-family" => $"{Chart.Font}, Helvetica, sans-serif",
                _ => attribute.Value,
            };
        }

        var ns = svg.Name.Namespace;
        svg.SetAttributeValue("width", chart.Width);
        svg.SetAttributeValue("height", chart.Height);
        svg.SetAttributeValue("viewBox", $"0 0 {chart.Width} {chart.Height}");
        svg.SetAttributeValue("role", "img");
        svg.SetAttributeValue("aria-label", chart.Title);
        svg.Add(new XElement(
            ns + "text",
            new XAttribute("x", 4),
            new XAttribute("y", 19),
            new XAttribute("style", $"font: bold 15px {Chart.Font}, Helvetica, sans-serif; fill: #1f2933"),
            chart.Title));
        return svg;
    }

    /// <summary>OxyPlot cuts a legend's text at the width it measured, and the reader's font may be wider.</summary>
    private sealed class WideTextMeasurer() : PdfRenderContext(1, 1, OxyColors.White)
    {
        public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) =>
            new(fontSize * text.Sum(WidthInEms), fontSize * 1.3);

        private static double WidthInEms(char letter) =>
            letter is 'm' or 'w' or '%' or '@' or (>= 'A' and <= 'Z') or > '~' ? 1 : 0.6;
    }
}
