using System.CommandLine;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary>The options with which a command chooses between tables, JSON and a page.</summary>
internal sealed class ReportOutput
{
    public Option<bool> Json { get; } = new("--json") { Description = "Print JSON instead of tables." };

    public Option<string> Folder { get; } =
        new("--out") { Description = "For report.html and its figures.", HelpName = "DIR" };

    /// <summary>Refuses bad usage before any file is read.</summary>
    public void Check(ParseResult parsed, string[] files)
    {
        string command = parsed.CommandResult.Command.Name;
        if (files.FirstOrDefault(file => file.StartsWith('-') && !Path.Exists(file)) is { } option)
        {
            throw BenchException.Usage(
                $"{command} has no option '{SafeText.Escape(option)}'. See 'pagetide-bench {command} --help'.");
        }

        if (parsed.GetValue(Folder) is "")
        {
            throw BenchException.Usage("--out needs a directory, such as '--out report'.");
        }
    }

    public void Show(ParseResult parsed, IReadOnlyList<Section> sections, Func<string> asJson)
    {
        if (parsed.GetValue(Json))
        {
            Console.WriteLine(asJson());
        }
        else
        {
            TerminalReport.Print(sections, Terminal.Open());
        }

        if (parsed.GetValue(Folder) is { } folder)
        {
            Console.Error.WriteLine($"\nWrote {SafeText.Escape(ReportFiles.Write(sections, folder))}");
        }
        else if (!parsed.GetValue(Json) && !Console.IsOutputRedirected)
        {
            Console.Error.WriteLine("\nAdd --out DIR for a page with figures.");
        }
    }
}
