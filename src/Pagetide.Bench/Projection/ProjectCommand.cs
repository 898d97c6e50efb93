using System.CommandLine;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Bench.Running;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Projection;

/// <summary><c>pagetide-bench project</c></summary>
internal static class ProjectCommand
{
    private const int MaxNodes = 1_000_000;
    private const int MaxNodeCounts = 36;

    public static Command Create()
    {
        var file = new Argument<string>("FILE") { Description = "A result of 'run', a WRF rsl log or a LAMMPS log." };
        var nodes = new Option<string>("--nodes")
        {
            Description = "The node counts to project to.",
            HelpName = "LIST",
            DefaultValueFactory = _ => "4,16,100,1000,10000,100000",
        };
        var json = new Option<bool>("--json") { Description = "Print JSON instead of tables." };
        var series =
            new Option<string>("--series") { Description = "Only this arm, domain or run.", HelpName = "NAME" };
        var trace = new Option<string>("--netgauge")
        {
            Description = "Write the noise (of the stock arm, or of --series) as a trace for LogGOPSim.",
            HelpName = "FILE",
        };
        var clockError = OptionKinds.Time(
            "--clock-error", 0, 1, "Let noise that follows the wall clock coincide, on clocks this far off.");
        var command = new Command("project", "Estimate the slowdown on many nodes from measured steps.")
        {
            file, nodes, json, series, trace, clockError,
        };
        command.SetAction(parsed =>
        {
            int[] counts = ParseNodeCounts(parsed.GetRequiredValue(nodes));
            var input = InputFile.Read(parsed.GetRequiredValue(file));
            var all = StepsOf(input);
            var chosen = Choose(all, parsed.GetValue(series));
            if (parsed.GetValue(trace) is { } path)
            {
                WriteTrace(chosen.FirstOrDefault(node => node.Name == ArmResult.Stock) ?? chosen[0], path, input.Path);
            }

            var report = ProjectionReport.Of(input, chosen, counts, parsed.GetValue(clockError));
            if (parsed.GetValue(json))
            {
                Console.WriteLine(report.ToJson());
            }
            else
            {
                report.Print(Terminal.Open());
            }
        });
        return command;
    }

    public static int[] ParseNodeCounts(string list)
    {
        // A leading zero is most likely the tail of a number with a thousands separator.
        static int CountOrZero(string word) => !word.StartsWith('0') && int.TryParse(word, out int count) ? count : 0;

        int[] counts = [.. list.Split(',', StringSplitOptions.TrimEntries).Select(CountOrZero)];
        return counts.Length <= MaxNodeCounts && counts.All(count => count is >= 1 and <= MaxNodes)
            ? [.. counts.Distinct().Order()]
            : throw BenchException.Usage(
                $"--nodes takes up to {MaxNodeCounts} counts from 1 to {MaxNodes}, such as 4,64,1000; " +
                $"'{SafeText.Escape(list)}' is not that.");
    }

    private static IReadOnlyList<NodeSteps> StepsOf(InputFile input)
    {
        var nodes = input switch
        {
            { Result: { } result } => NodeSteps.Of(result),
            { Log: { } log } => NodeSteps.Of(log),
            _ => throw InputFile.NoSteps(input.Path),
        };
        return nodes.Count > 0
            ? nodes
            : throw new BenchException(
                $"{SafeText.Escape(input.Path)} has too few single steps to project from. Use a built-in job or " +
                "a longer run; for LAMMPS, put \"thermo_style custom step cpu spcpu\" and \"thermo 1\" " +
                "before \"run\".");
    }

    private static IReadOnlyList<NodeSteps> Choose(IReadOnlyList<NodeSteps> nodes, string? name) => name is null
        ? nodes
        : [
            nodes.FirstOrDefault(node => node.Name == name) ?? throw BenchException.Usage(SafeText.Escape(
                $"there is no series '{name}'. Choose from: " +
                $"{string.Join(", ", nodes.Select(node => node.Name))}.", maxLength: 1000)),
        ];

    private static void WriteTrace(NodeSteps node, string path, string inputPath)
    {
        if (path.Length == 0 || Path.GetFullPath(path) == Path.GetFullPath(inputPath))
        {
            throw BenchException.Usage("--netgauge needs a file of its own to write, such as noise.trace.");
        }

        try
        {
            using var writer = File.CreateText(path);
            NetgaugeTrace.Write(node, writer);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new BenchException(
                $"cannot write the trace: {SafeText.Escape(error.Message, 1000)} Give --netgauge another file.");
        }

        Console.Error.WriteLine(SafeText.Escape($"Wrote the noise of {node.Name} to {path}", maxLength: 1000));
    }
}
