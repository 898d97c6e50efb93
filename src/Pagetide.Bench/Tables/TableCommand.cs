using System.CommandLine;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Tables;

/// <summary><c>pagetide-bench table</c>.</summary>
internal static class TableCommand
{
    public static Command Create()
    {
        var files = new Argument<string[]>("FILE")
        {
            Description = "Results of 'run'. Each is one case, named for its directory.",
            Arity = ArgumentArity.OneOrMore,
        };
        var command = new Command("table", "Set several results against pagetide's targets, in Markdown.") { files };
        command.SetAction(parsed => Console.Write(MarkdownPage.Of([.. parsed.GetRequiredValue(files).Select(Load)])));
        return command;
    }

    private static MeasuredCase Load(string path) => path is "" or ['-', ..]
        ? throw BenchException.Usage(
            "table takes result files and no options, as in: pagetide-bench table */result.json")
        : new(
            Path.GetFileName(Path.GetDirectoryName(Path.GetFullPath(path))) ?? "",
            InputFile.Read(path).Result ?? throw ResultFile.NotAResult(SafeText.Escape(path)));
}
