using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary>The arms of a result side by side, in tables that each fit 80 columns.</summary>
internal static class ArmTables
{
    private const int MaxTasksShown = 4;

    private static readonly (string, Func<ArmSummary, string?>) Name = ("arm", arm => arm.Arm.Name);

    public static IEnumerable<TextTable> Of(IReadOnlyList<ArmSummary> arms, RunSettings settings)
    {
        ArmSummary[] ran = [.. arms.Where(arm => arm.Arm.Rounds.Count > 0)];
        bool showsJob = settings is { IsOwnIo: true } or { LimitBytes: not null };
        bool hasSteps = !showsJob || ran.Any(arm => arm.Arm.Rounds.Any(round => round.StepSeconds.Length > 1));
        TextTable[] tables =
        [
            Slowdown(ran), Job(showsJob ? ran : []), Loss(ran), Steps(hasSteps ? ran : []), Reclaim(ran), Io(ran),
            Cache(ran), OtherTasks(ran), NotRun(arms.Except(ran)),
        ];
        return tables.Where(table => table.HasContent);
    }

    private static TextTable Slowdown(ArmSummary[] arms)
    {
        double? confidence =
            arms.Min(arm => arm.TimeAgainstQuiet?.Ratio.Confidence is > 0 and var known ? known : (double?)null);
        var table = TextTable.Of(
            "Slowdown",
            arms,
            Name,
            ("slowdown", arm => Format.Change(arm.TimeAgainstQuiet?.Ratio.Median)),
            ($"{confidence * 100:0}% interval", arm => Interval(arm.TimeAgainstQuiet?.Ratio)),
            ("against stock", arm => Verdict.Describe(arm.Arm.Name == ArmResult.Quiet ? null : arm.TimeAgainstStock)),
            ("stolen", arm => Format.Percent(arm.StolenFraction?.Median)));
        return table with
        {
            Legend = "Medians over rounds. " + (confidence is null ? "" : "Slowdown is against the quiet arm. ") +
                "Stolen is the time that the job waited for its CPUs.",
        };
    }

    private static string? Interval(Estimate? ratio) =>
        ratio is { Confidence: > 0 } ? $"{Format.Change(ratio.Low).TrimEnd('%')} to {Format.Change(ratio.High)}" : null;

    private static TextTable Job(ArmSummary[] arms) => TextTable.Of(
        "The job",
        arms,
        Name,
        ("wall", arm => Format.Time(arm.JobSeconds?.Median)),
        ("system", arm => Format.Time(arm.JobKernelSeconds?.Median)),
        ("limit hits", arm => Format.Whole(arm.LimitHits?.Median)),
        ("stalled", arm => Format.Time(arm.MemoryStallSeconds?.Median)),
        ("from disk", arm => Format.Size(arm.JobDiskReadBytes?.Median))) with
    {
        Legend = "System is its own time in the kernel, and stalled the time that it waited for memory.",
    };

    private static TextTable Loss(ArmSummary[] arms) => TextTable.Of(
        "Who took the time",
        arms.Where(arm => arm.Loss is not null),
        Name,
        ("kswapd", arm => Format.Percent(arm.Loss!.KernelReclaim)),
        ("pagetide", arm => Format.Percent(arm.Loss!.Remedy)),
        ("direct", arm => Format.Percent(arm.Loss!.DirectReclaim)),
        ("threads", arm => Format.Percent(arm.Loss!.OtherThreads)),
        ("interrupts", arm => Format.Percent(arm.Loss!.Interrupts)),
        ("hypervisor", arm => Format.Percent(arm.Loss!.Hypervisor)),
        ("rest", arm => Format.Percent(arm.Loss!.Rest))) with
    {
        Legend = "Parts of the slowdown. kswapd includes kcompactd, direct is the job's own reclaim, and threads " +
            "are all others. In the rest the job ran, but slowly, as when it shares CPU caches and memory with " +
            "the I/O." +
            (arms.Any(arm => arm.Loss is { KernelReclaim: null })
                ? " Without root, kswapd and pagetide are counted with the other threads."
                : ""),
    };

    private static TextTable Io(ArmSummary[] arms) => TextTable.Of(
        "I/O",
        arms.Where(arm => arm.IoBytesPerSecond is not null),
        Name,
        ("speed", arm => Units.FormatRate(arm.IoBytesPerSecond!.Median)),
        ("x stock", arm => Format.Number(arm.IoSpeedAgainstStock?.Ratio.Median)),
        ("CPU/GiB", arm => Format.Time(arm.TotalCpuSecondsPerGib?.Median)),
        ("x stock", arm => Format.Number(arm.TotalCpuAgainstStock?.Ratio.Median))) with
    {
        Legend = "CPU/GiB is the time of the reader or writer and of all reclaim together.",
    };

    private static TextTable Steps(ArmSummary[] arms) => TextTable.Of(
        "Step times",
        arms,
        Name,
        ("rounds", arm => $"{arm.Arm.Rounds.Count:N0}"),
        ("mean", arm => Format.Time(arm.MeanStepSeconds?.Median)),
        ("p50", arm => Format.Time(arm.P50StepSeconds?.Median)),
        ("p99", arm => Format.Time(arm.P99StepSeconds?.Median)),
        ("p99.9", arm => Format.Time(arm.TailStepSeconds(0.999))),
        ("max", arm => Format.Time(arm.TailStepSeconds(1)))) with
    {
        Legend = "Medians over rounds, but p99.9 and max are of all steps together.",
    };

    private static TextTable Reclaim(ArmSummary[] arms) => TextTable.Of(
        "Reclaim",
        arms,
        Name,
        ("kswapd/s", arm => Format.Number(arm.KswapdRunsPerSecond?.Median)),
        ("direct/s", arm => Format.Number(arm.DirectReclaimsPerSecond?.Median)),
        ("on job CPUs", arm => Format.Percent(arm.ReclaimerFraction?.Median)),
        ("CPU/GiB", arm => Format.Time(arm.ReclaimCpuSecondsPerGib?.Median))) with
    {
        Legend =
            "kswapd runs and direct reclaims a second; then what kswapd, kcompactd and the remedy took of the " +
            "job's CPUs, and their CPU time anywhere for each GiB of I/O.",
    };

    private static TextTable Cache(ArmSummary[] arms) => TextTable.Of(
        "Memory",
        arms,
        Name,
        ("hot cache kept", arm => Format.Percent(arm.HotCachedFraction?.Median)),
        ("re-read hits", arm => Format.Percent(arm.RereadCachedFraction?.Median)),
        ("kswapd quiet in", arm => Format.Time(arm.KswapdQuietAfterSeconds?.Median)),
        ("daemon RSS", arm => Format.Size(arm.DaemonPeakResidentBytes)));

    private static TextTable OtherTasks(ArmSummary[] arms)
    {
        static string? Longest(ArmSummary arm) => arm.OtherTasks is { Count: > 0 } tasks
            ? string.Join(", ", tasks.Take(MaxTasksShown).Select(task => $"{task.Name} {Format.Time(task.Seconds)}"))
            : null;

        return TextTable.Of("Who else ran on the job's CPUs", arms, Name, ("threads, over all rounds", Longest))
            with
        { IsProse = true };
    }

    private static TextTable NotRun(IEnumerable<ArmSummary> arms) =>
        TextTable.Of("Not run", arms, Name, ("reason", arm => arm.Arm.SkippedReason ?? "no round was finished"))
            with
        { IsProse = true };
}
