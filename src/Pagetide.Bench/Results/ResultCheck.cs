namespace Pagetide.Bench.Results;

/// <summary>The rules that JSON's types cannot express. Code that reads a result relies on them.</summary>
internal static class ResultCheck
{
    // Far outside anything measured, yet near enough that no sum or ratio of such values overflows.
    private const double Smallest = 1e-9;
    private const double Largest = 1e9;

    public static string? FindFault(BenchResult result)
    {
        if (HasGaps(result.Arms) || HasGaps(result.Warnings) || HasGaps(result.Settings.CommandLine))
        {
            return "a list is missing or holds null";
        }

        if (result.Arms.DistinctBy(arm => arm.Name).Count() < result.Arms.Count)
        {
            return "two arms have the same name";
        }

        return result.Arms.Select(FindFault).FirstOrDefault(fault => fault is not null);
    }

    private static string? FindFault(ArmResult arm)
    {
        if (HasGaps(arm.Rounds) || HasGaps(arm.Notes) || arm.Rounds.Any(round => HasGaps(round.Ranks)))
        {
            return "a list is missing or holds null";
        }

        if (arm.Rounds.DistinctBy(round => round.Index).Count() < arm.Rounds.Count)
        {
            return "two rounds of an arm have the same index";
        }

        return arm.Rounds.Select(FindFault).FirstOrDefault(fault => fault is not null);
    }

    private static string? FindFault(RoundResult round)
    {
        if (round.StepSeconds.Length == 0
            || round.Ranks.Any(rank => rank.WorkSeconds.Length != round.StepSeconds.Length))
        {
            return "a round has no steps, or its ranks differ in their number";
        }

        bool timesAreSound = IsDuration(round.Seconds)
            && round.StepSeconds.All(IsDuration)
            && round.Ranks.All(rank => rank.WorkSeconds.All(IsDuration) && IsAmount(rank.StolenSeconds))
            && round.Timeline.All(point => IsAmount(point.Seconds) && point is { FreeBytes: >= 0, KswapdRuns: >= 0 });
        return timesAreSound && AreSound(round.Counters) ? null : "a time or counter is out of range";
    }

    private static bool AreSound(RoundCounters counters)
    {
        double?[] amounts =
        [
            counters.StolenFraction, counters.ReclaimerFraction, counters.KernelReclaimCpuSeconds,
            counters.DaemonCpuSeconds, counters.OtherCpuSeconds, counters.IoSeconds,
            counters.HotCachedFraction, counters.RereadCachedFraction,
            .. counters.KswapdQuietAfterSeconds ?? [],
        ];
        long?[] counts =
        [
            counters.KswapdRuns, counters.DirectReclaims, counters.DaemonPeakResidentBytes, counters.ReadBytes,
            counters.WrittenBytes,
        ];
        return amounts.All(IsAmount)
            && counts.All(count => count is null or (>= 0 and < 1L << 60))
            && (counters.Thieves ?? []).All(thief => thief is not null && IsAmount(thief.Seconds));
    }

    private static bool IsDuration(double seconds) => seconds is >= Smallest and <= Largest;

    private static bool IsAmount(double? value) => value is null or 0 or (>= Smallest * Smallest and <= Largest);

    private static bool HasGaps<T>(IReadOnlyList<T>? list) => list is null || list.Any(item => item is null);
}
