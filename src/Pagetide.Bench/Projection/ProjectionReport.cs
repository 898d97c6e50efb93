using System.Text.Json;
using System.Text.Json.Serialization;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Spectre.Console;

namespace Pagetide.Bench.Projection;

/// <summary>Projected steps, always with the label and the assumptions that belong to them.</summary>
internal sealed record ProjectionReport(IReadOnlyList<string> Assumptions, IReadOnlyList<ProjectedStep> Projections)
{
    private const int ColumnsInATable = 6;

    [JsonPropertyOrder(-1)]
    public string Label { get; } = "A projection from measured steps, not a measurement.";

    /// <param name="clockErrorSeconds">Null for nodes whose noise is independent.</param>
    public static ProjectionReport Of(
        InputFile input, IReadOnlyList<NodeSteps> nodes, IReadOnlyList<int> nodeCounts,
        double? clockErrorSeconds = null)
    {
        ProjectedStep[] steps =
        [
            .. nodes.SelectMany(node => clockErrorSeconds is { } error
                ? ProjectedStep.OnTheClock(node, nodeCounts, error)
                : ProjectedStep.Of(node, nodeCounts)),
        ];
        string[] reversals = input.Result is { } result ? [.. Reversals.Explain(result, steps)] : [];
        return new([.. reversals, .. AssumptionsFor(input, nodes, clockErrorSeconds)], steps);
    }

    public string ToJson() => JsonSerializer.Serialize(this, JsonReport.Context.ProjectionReport);

    public void Print(Terminal terminal)
    {
        terminal.Write(Label, Decoration.Bold);
        foreach (var same in Projections.GroupBy(step => step.NoiseOn))
        {
            var rows = same.GroupBy(step => step.Name).ToList();
            foreach (int[] counts in same.Select(step => step.Nodes).Distinct().Chunk(ColumnsInATable))
            {
                terminal.Write(new TextTable(
                    $"Projected slowdown with noise on {(same.Key == NoiseOn.OneNode ? "one node" : "all nodes")}",
                    ["nodes", .. counts.Select(count => $"{count:N0} ")],
                    [.. rows.Select(row => Cells(row, counts))]));
            }
        }

        terminal.BlankLine();
        if (Projections.Any(step => step.BeyondSample))
        {
            terminal.Write("* Rests on the few slowest steps, and is likely too low. Measure " +
                $"{ProjectedStep.StepsNeededPerNode} steps for each node.");
        }

        foreach (string assumption in Assumptions)
        {
            terminal.Write(assumption);
        }
    }

    private static string[] Cells(IGrouping<string, ProjectedStep> row, int[] nodeCounts) =>
        [row.Key, .. row.Where(step => nodeCounts.Contains(step.Nodes)).Select(Cell)];

    private static string Cell(ProjectedStep step) =>
        Format.Change(1 + step.Slowdown) + (step.BeyondSample ? '*' : ' ');

    private static IEnumerable<string> AssumptionsFor(
        InputFile input, IReadOnlyList<NodeSteps> nodes, double? clockErrorSeconds)
    {
        yield return nodes.Any(node => node.Name == ArmResult.Quiet)
            ? "Slowdown is against one quiet node, so the quiet row is the floor that the machine's other noise sets."
            : "With no quiet arm, a node without noise is taken to run each step in the median time.";
        string delays = clockErrorSeconds is { } error
            ? $"delays that follow the wall clock coincide to within {Format.Time(error)} either way"
            : "delays are independent between nodes";
        yield return $"All nodes wait for the slowest at every step, {delays}, " +
            "and the network costs no more than was measured. Jobs that synchronise less lose less.";
        if (input.Log is not null || input.Result!.Arms.Any(arm => arm.Rounds.Any(round => round.Ranks.Count == 0)))
        {
            yield return "A node here is all that the logged job ran on. Steps that are slow on all nodes " +
                "at once (radiation, neighbour lists, output) count as noise, which overstates the slowdown.";
        }

        foreach (string note in input.Log?.Notes ?? input.Result!.Warnings)
        {
            yield return $"Note: {note}";
        }
    }
}
