using Pagetide.Bench.Reports.Figures;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Reports;

/// <summary>
/// All that a report says of one result, or of one application's logs. Terminal, page and JSON show this.
/// </summary>
/// <remarks>Its text may come from a user's file. Each view escapes it for its own medium.</remarks>
/// <param name="Verdict">The answer, in one sentence.</param>
internal sealed record Section(
    string Title, string Verdict, IReadOnlyList<Series> Series, IReadOnlyList<TextTable> Tables)
{
    /// <summary>What to do next.</summary>
    public string? Advice { get; init; }

    /// <summary>Sentences that support or qualify the verdict.</summary>
    public IReadOnlyList<string> Findings { get; init; } = [];

    /// <summary>What makes the figures less trustworthy.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The machine and the settings.</summary>
    public IReadOnlyList<(string Label, string Value)> Facts { get; init; } = [];

    public IReadOnlyList<ArmResult> NotRun { get; init; } = [];

    /// <summary>Plots of its own, where it has no series of steps.</summary>
    internal IReadOnlyList<Chart> Charts { get; init; } = [];

    /// <summary>What the others lose time against; null where there is no quiet arm.</summary>
    public Series? Baseline { get; init; }
}
