using Pagetide.Bench.Results;

namespace Pagetide.Bench.Tests.Results;

/// <summary>Builds results in one expression.</summary>
internal static class Example
{
    public static BenchResult Result(params ArmResult[] arms) => new()
    {
        StartedAt = DateTimeOffset.UnixEpoch,
        Complete = true,
        Machine = new("node1", "6.12.0", "Some CPU", 2, 8L << 30, 1, 4096, "ext4", Root: true),
        Settings = new(["run"], "fixed-work steps", "read of a sparse file", "1", "0", 5, 2, 0.25),
        Arms = arms,
    };

    /// <summary>An arm with a round of ten equal steps for each of the given step times.</summary>
    public static ArmResult Arm(string name, params double[] stepSeconds) =>
        new(name, $"the {name} arm",
            [.. stepSeconds.Select((step, index) => Round(index, [.. Enumerable.Repeat(step, 10)]))]);

    public static RoundResult Round(int index, double[] stepSeconds, RoundCounters counters = null) => new(
        index,
        stepSeconds.Sum(),
        stepSeconds,
        [new RankSteps("node1", 1, stepSeconds, 0)],
        counters ?? new(),
        [new TimelinePoint(0, 1L << 30, 0)]);
}
