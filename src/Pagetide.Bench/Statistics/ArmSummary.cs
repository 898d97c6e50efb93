using System.Text.Json.Serialization;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Statistics;

/// <summary>
/// An arm's figures as medians over its rounds, and as <c>report --json</c> names them. Each is null when no round
/// measured it.
/// </summary>
internal sealed class ArmSummary(ArmResult arm, ArmResult? quiet, ArmResult? stock)
{
    [JsonIgnore]
    public ArmResult Arm => arm;

    public int Rounds => arm.Rounds.Count;

    /// <summary>
    /// The mean step against the quiet arm's: the slowdown is this ratio less 1. Null for that arm itself.
    /// </summary>
    public Comparison? TimeAgainstQuiet => Against(quiet, RoundFigures.MeanStepSeconds);

    public Comparison? TimeAgainstStock => Against(stock, RoundFigures.MeanStepSeconds);
    public Comparison? P99AgainstQuiet => Against(quiet, RoundFigures.P99StepSeconds);
    public Comparison? IoSpeedAgainstStock => Against(stock, RoundFigures.IoBytesPerSecond);
    public Comparison? ReclaimCpuAgainstStock => Against(stock, RoundFigures.ReclaimCpuSecondsPerGib);
    public Comparison? TotalCpuAgainstStock => Against(stock, RoundFigures.TotalCpuSecondsPerGib);
    public LossSplit? Loss => quiet?.Name == arm.Name ? null : LossSplit.Of(arm, quiet);

    public Estimate? MeanStepSeconds => Over(RoundFigures.MeanStepSeconds);
    public Estimate? P50StepSeconds => Over(round => RoundFigures.StepQuantileSeconds(round, 0.5));
    public Estimate? P99StepSeconds => Over(RoundFigures.P99StepSeconds);
    public Estimate? P999StepSeconds => Over(round => RoundFigures.StepQuantileSeconds(round, 0.999));
    /// <summary>Of each round's slowest step.</summary>
    public Estimate? MaxStepSeconds => Over(round => round.StepSeconds.Max());

    public Estimate? JobSeconds => Over(round => round.Counters.JobSeconds);

    public Estimate? JobKernelSeconds => Over(round => round.Counters.JobKernelSeconds);

    public Estimate? JobDiskReadBytes => Over(round => round.Counters.JobDiskReadBytes);

    public Estimate? LimitHits => Over(round => round.Counters.LimitHits);

    public Estimate? MemoryStallSeconds => Over(round => round.Counters.MemoryStallSeconds);

    /// <summary>For the same number of steps.</summary>
    public Comparison? KernelTimeAgainstStock =>
        Against(stock, round => round.Counters.JobKernelSeconds / round.StepSeconds.Length);
    public Estimate? StolenFraction => Over(round => round.Counters.StolenFraction);
    public Estimate? ReclaimerFraction => Over(round => round.Counters.ReclaimerFraction);
    public Estimate? KswapdRunsPerSecond => Over(round => round.Counters.KswapdRuns / round.Seconds);
    public Estimate? DirectReclaimsPerSecond => Over(round => round.Counters.DirectReclaims / round.Seconds);
    public Estimate? ReclaimCpuSecondsPerGib => Over(RoundFigures.ReclaimCpuSecondsPerGib);
    public Estimate? TotalCpuSecondsPerGib => Over(RoundFigures.TotalCpuSecondsPerGib);
    public Estimate? IoBytesPerSecond => Over(RoundFigures.IoBytesPerSecond);
    public Estimate? HotCachedFraction => Over(round => round.Counters.HotCachedFraction);
    public Estimate? RereadCachedFraction => Over(round => round.Counters.RereadCachedFraction);
    public long? DaemonPeakResidentBytes => arm.Rounds.Max(round => round.Counters.DaemonPeakResidentBytes);

    /// <summary>Of each round's worst burst.</summary>
    public Estimate? KswapdQuietAfterSeconds =>
        Over(round => round.Counters.KswapdQuietAfterSeconds?.Max(seconds => (double?)seconds));

    /// <summary>The other tasks that ran on the job's CPUs, summed over all rounds, longest first.</summary>
    [JsonPropertyName("thieves")]
    public IReadOnlyList<TaskCpuTime> OtherTasks =>
    [
        .. arm.Rounds
            .SelectMany(round => round.Counters.OtherTasks ?? [])
            .GroupBy(task => task.Name)
            .Select(same => same.First() with { Seconds = same.Sum(task => task.Seconds) })
            .OrderByDescending(task => task.Seconds),
    ];

    /// <summary>One summary for each arm, skipped ones too, in the result's order.</summary>
    public static IReadOnlyList<ArmSummary> Of(BenchResult result)
    {
        var quiet = result.Arms.FirstOrDefault(arm => arm.Name == ArmResult.Quiet);
        var stock = result.Arms.FirstOrDefault(arm => arm.Name == ArmResult.Stock);
        return [.. result.Arms.Select(arm => new ArmSummary(arm, quiet, stock))];
    }

    /// <summary>Over the steps of all rounds together, since a median of rounds would hide a rare long step.</summary>
    public double? TailStepSeconds(double quantile) => arm.Rounds.Count == 0
        ? null
        : RoundFigures.Quantile(arm.Rounds.SelectMany(round => round.StepSeconds), quantile);

    private Estimate? Over(Func<RoundResult, double?> figure) => Estimate.Of(arm.Rounds.Select(figure));

    private Comparison? Against(ArmResult? baseline, Func<RoundResult, double?> figure) =>
        baseline?.Name == arm.Name ? null : Comparison.Of(arm, baseline, figure);
}
