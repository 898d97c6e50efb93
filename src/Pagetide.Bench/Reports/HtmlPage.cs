using System.Xml.Linq;
using Pagetide.Bench.Reports.Figures;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary>A report as one page that needs no other file, no script and no network.</summary>
/// <remarks>It is built as a tree, never by joining strings, so that no text can become markup.</remarks>
internal static class HtmlPage
{
    private const int MaxTextLength = 2000;

    public static string Of(IReadOnlyList<(Section Section, IReadOnlyList<Figure> Figures)> parts)
    {
        var head = new XElement(
            "head",
            new XElement("meta", new XAttribute("charset", "utf-8")),
            Meta("http-equiv", "Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'"),
            Meta("name", "viewport", "width=device-width, initial-scale=1"),
            Text("title", $"pagetide-bench: {parts[0].Section.Title}"),
            new XElement("style", StyleSheet()));
        var body = new XElement("body", parts.Select(part => Article(part.Section, part.Figures)));
        var html = new XElement("html", new XAttribute("lang", "en"), head, body);
        return $"<!DOCTYPE html>\n{html.ToString(SaveOptions.DisableFormatting)}\n";
    }

    /// <summary>Text without the characters that act on a display, or that XML cannot hold.</summary>
    public static string Printable(string text, int maxLength = MaxTextLength) =>
        SafeText.Escape(text, maxLength).Replace('\ufffe', '\ufffd').Replace('\uffff', '\ufffd');

    private static XElement Article(Section section, IReadOnlyList<Figure> figures) => new(
        "article",
        Text("h1", section.Verdict),
        Text("p", section.Title, "subject"),
        section.Findings.Append(section.Advice).OfType<string>().Select(finding => Text("p", finding)),
        Group("aside", null, section.Warnings.Select(warning => Text("p", warning))),
        Group("div", "figures", figures.Select(figure =>
            Group(
                "figure",
                figure.IsWide ? "wide" : null,
                [new XElement(figure.Svg), Text("figcaption", figure.Caption)]))),
        section.Tables.Select(Table),
        section.Facts.Count == 0 ? null : Text("h2", "Machine and settings"),
        Group("dl", null, section.Facts.SelectMany(fact => new[] { Text("dt", fact.Label), Text("dd", fact.Value) })));

    private static XElement?[] Table(TextTable table) =>
    [
        Text("h2", table.Title),
        Group("div", table.IsProse ? "table prose" : "table", [
            new XElement(
                "table",
                new XElement("thead", new XElement("tr", table.Headers.Select(header => Text("th", header)))),
                new XElement("tbody", table.Rows.Select(Row)))]),
        table.Legend.Length == 0 ? null : Text("p", table.Legend, "legend"),
    ];

    private static XElement Row(string[] cells) =>
        new("tr", Text("th", cells[0]), cells[1..].Select(cell => Text("td", cell)));

    private static XElement Text(string tag, string text, string? cssClass = null) =>
        new(tag, Class(cssClass), Printable(text));

    // Null when empty: HTML would take the XML form <div /> for a start tag.
    private static XElement? Group(string tag, string? cssClass, IEnumerable<XElement?> children) =>
        new XElement(tag, Class(cssClass), children) is { HasElements: true } group ? group : null;

    private static XAttribute? Class(string? name) => name is null ? null : new("class", name);

    private static XElement Meta(string key, string name, string content) =>
        new("meta", new XAttribute(key, name), new XAttribute("content", content));

    private static string StyleSheet()
    {
        using var reader =
            new StreamReader(typeof(HtmlPage).Assembly.GetManifestResourceStream(typeof(HtmlPage), "report.css")!);
        return reader.ReadToEnd();
    }
}
