using System.CommandLine;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary><c>pagetide-bench report</c></summary>
internal static class ReportCommand
{
    public static Command Create()
    {
        var files = new Argument<string[]>("FILE")
        {
            Description = "Results of 'run', WRF rsl logs or LAMMPS logs; plain or gzipped.",
            Arity = ArgumentArity.OneOrMore,
        };
        var json = new Option<bool>("--json") { Description = "Print JSON instead of tables." };
        var folder = new Option<string>("--out") { Description = "For report.html and its figures.", HelpName = "DIR" };
        var command = new Command("report", "Compare results or application logs, in tables and on an HTML page.")
        {
            files, json, folder,
        };
        command.SetAction(
            parsed => Run(parsed.GetRequiredValue(files), parsed.GetValue(json), parsed.GetValue(folder)));
        return command;
    }

    private static void Run(string[] files, bool json, string? folder)
    {
        if (files.FirstOrDefault(file => file.StartsWith('-') && !File.Exists(file)) is { } option)
        {
            throw BenchException.Usage(
                $"report has no option '{SafeText.Escape(option)}'. See 'pagetide-bench report --help'.");
        }

        if (folder is "")
        {
            throw BenchException.Usage("--out needs a directory, such as '--out report'.");
        }

        var sections = Report.Read(files);
        if (json)
        {
            Console.WriteLine(JsonReport.Of(sections));
        }
        else
        {
            TerminalReport.Print(sections, Terminal.Open());
        }

        if (folder is not null)
        {
            Console.Error.WriteLine($"\nWrote {SafeText.Escape(ReportFiles.Write(sections, folder))}");
        }
        else if (!json && !Console.IsOutputRedirected)
        {
            Console.Error.WriteLine("\nAdd --out DIR for a page with figures.");
        }
    }
}
