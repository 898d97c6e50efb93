using System.CommandLine;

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
        var output = new ReportOutput();
        var command = new Command("report", "Compare results or application logs, in tables and on an HTML page.")
        {
            files, output.Json, output.Folder,
        };
        command.SetAction(parsed =>
        {
            output.Check(parsed, parsed.GetRequiredValue(files));
            var sections = Report.Read(parsed.GetRequiredValue(files));
            output.Show(parsed, sections, () => JsonReport.Of(sections));
        });
        return command;
    }
}
