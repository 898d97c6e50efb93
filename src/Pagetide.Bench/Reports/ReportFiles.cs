using Pagetide.Bench.Reports.Figures;
using Pagetide.Bench.Results;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary>Writes the page, and beside it each of its figures for use elsewhere.</summary>
internal static class ReportFiles
{
    /// <returns>The page's path.</returns>
    public static string Write(BenchResult result, string folder) =>
        Write([ResultSection.Of(result, "result.json")], folder);

    /// <returns>The page's path.</returns>
    public static string Write(IReadOnlyList<Section> sections, string folder)
    {
        string Prefix(int index) => sections.Count > 1 ? $"{index + 1}-" : "";

        var drawn = sections.Select((section, index) => (section, Figures: Figure.AllOf(section, Prefix(index))))
            .ToList();
        string page = Path.Join(folder, "report.html");
        try
        {
            Directory.CreateDirectory(folder);
            foreach (var figure in drawn.SelectMany(part => part.Figures))
            {
                File.WriteAllText(Path.Join(folder, $"{figure.Name}.svg"), figure.Svg + "\n");
            }

            File.WriteAllText(page, HtmlPage.Of(drawn));
            return page;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new BenchException(
                $"cannot write the report: {SafeText.Escape(error.Message, 1000)} Give another --out.");
        }
    }
}
