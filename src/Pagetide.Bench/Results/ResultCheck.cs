namespace Pagetide.Bench.Results;

/// <summary>Validates what JSON's types cannot express. Code that reads a result relies on these checks.</summary>
internal static class ResultCheck
{
    // Wide enough for any measurement, and narrow enough that no sum or ratio overflows.
    private const double MinValue = 1e-9;
    private const double MaxValue = 1e9;

    public static string? FindError(BenchResult result)
    {
        if (HasNulls(result.Arms) || HasNulls(result.Warnings) || HasNulls(result.Settings.CommandLine)
            || HasNulls(result.Repeats ?? []))
        {
            return "a list is missing or holds null";
        }

        if (result.Arms.DistinctBy(arm => arm.Name).Count() < result.Arms.Count)
        {
            return "two arms have the same name";
        }

        return result.Arms.Select(FindError).FirstOrDefault(error => error is not null);
    }

    private static string? FindError(ArmResult arm)
    {
        if (HasNulls(arm.Rounds) || HasNulls(arm.Notes) || arm.Rounds.Any(round => HasNulls(round.Ranks)))
        {
            return "a list is missing or holds null";
        }

        if (arm.Rounds.DistinctBy(round => round.Index).Count() < arm.Rounds.Count)
        {
            return "two rounds of an arm have the same index";
        }

        return arm.Rounds.Select(FindError).FirstOrDefault(error => error is not null);
    }

    private static string? FindError(RoundResult round)
    {
        if (round.StepSeconds.Length == 0
            || round.Ranks.Any(rank => rank.WorkSeconds.Length != round.StepSeconds.Length))
        {
            return "a round has no steps, or its ranks differ in their number";
        }

        bool timesAreInRange = IsDuration(round.Seconds)
            && round.StepSeconds.All(IsDuration)
            && round.Ranks.All(rank => rank.WorkSeconds.All(IsDuration) && IsAmount(rank.StolenSeconds))
            && round.Timeline.All(point => IsAmount(point.Seconds) && point is { FreeBytes: >= 0, KswapdRuns: >= 0 });
        return timesAreInRange && AreInRange(round.Counters) ? null : "a time or counter is out of range";
    }

    private static bool AreInRange(RoundCounters counters)
    {
        double?[] amounts =
        [
            counters.StolenFraction, counters.ReclaimerFraction, counters.KernelReclaimCpuSeconds,
            counters.DaemonCpuSeconds, counters.OtherCpuSeconds, counters.IoSeconds,
            counters.HotCachedFraction, counters.RereadCachedFraction,
            counters.ReclaimerLeftAfterSeconds, counters.InterruptSeconds, counters.JobKernelSeconds,
            counters.NoiseCpuSeconds, counters.HypervisorSeconds, counters.JobSeconds, counters.MemoryStallSeconds,
            .. counters.KswapdQuietAfterSeconds ?? [],
        ];
        long?[] counts =
        [
            counters.KswapdRuns, counters.DirectReclaims, counters.DaemonPeakResidentBytes, counters.ReadBytes,
            counters.WrittenBytes, counters.ReclaimedBytes, counters.JobDiskReadBytes, counters.LimitHits,
        ];
        return amounts.All(IsAmount)
            && counts.All(count => count is null or (>= 0 and < 1L << 60))
            && (counters.OtherTasks ?? []).All(task => task is not null && IsAmount(task.Seconds));
    }

    private static bool IsDuration(double seconds) => seconds is >= MinValue and <= MaxValue;

    private static bool IsAmount(double? value) => value is null or 0 or (>= MinValue * MinValue and <= MaxValue);

    private static bool HasNulls<T>(IReadOnlyList<T>? list) => list is null || list.Any(item => item is null);
}
