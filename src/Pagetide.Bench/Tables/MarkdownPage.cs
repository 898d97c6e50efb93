using System.Text;
using Pagetide.Bench.Arms;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;
using Pagetide.Core.Text;
using Row = (Pagetide.Bench.Tables.MeasuredCase Case, Pagetide.Bench.Statistics.ArmSummary Arm);

namespace Pagetide.Bench.Tables;

/// <summary>Several results as Markdown tables: pagetide against its targets, then every arm of every case.</summary>
internal static class MarkdownPage
{
    private static readonly (string, Func<Row, string?>) CaseAndArm = ("case", row =>
        Escape(row.Arm.Arm.Name == ArmResult.Pagetide ? row.Case.Name : $"{row.Case.Name} ({row.Arm.Arm.Name})"));

    public static string Of(IReadOnlyList<MeasuredCase> cases)
    {
        Row[] all = [.. cases.SelectMany(one => one.Measured.Select(arm => (one, arm)))];
        Row[] ours = [.. all.Where(row => row.Arm.Arm.Name.StartsWith(ArmResult.Pagetide, StringComparison.Ordinal))];
        TextTable[] tables = [Targets(ours), Reclaim(ours), Memory(ours), Arms(all), Cases(cases)];
        return string.Join("\n", tables.Where(table => table.HasContent).Select(Render));
    }

    private static TextTable Targets(Row[] rows) => TextTable.Of(
        "Targets",
        rows,
        CaseAndArm,
        ("reclaim on the job's CPUs (≤ 0.1%)", row => BoldIfMissed(
            row.Arm.ReclaimerFraction?.Median, Format.Percent, share => share <= 0.001)),
        Against("mean ÷ pinned", ArmCatalog.KswapdPinned, RoundFigures.MeanStepSeconds, max: 1),
        Against("p99 ÷ pinned", ArmCatalog.KswapdPinned, RoundFigures.P99StepSeconds, max: 1),
        Against("mean ÷ floor", ArmCatalog.Floor, RoundFigures.MeanStepSeconds, max: 1.01),
        Against("p99 ÷ floor", ArmCatalog.Floor, RoundFigures.P99StepSeconds, max: 1.05),
        Against("mean ÷ stock", ArmResult.Stock, RoundFigures.MeanStepSeconds, max: 1),
        ("I/O ÷ stock (≥ 1)", row => BoldIfMissed(
            row.Arm.IoSpeedAgainstStock?.Ratio.Median, Format.Number, ratio => Math.Round(ratio, 2) >= 1)),
        Against("CPU/GiB ÷ stock", ArmResult.Stock, RoundFigures.TotalCpuSecondsPerGib, max: 1)) with
    {
        Legend = "Counts are totals over all rounds, and ratios are medians. **Bold** misses its target.",
    };

    private static (string, Func<Row, string?>) Against(
        string header, string arm, Func<RoundResult, double?> figure, double max) => ($"{header} (≤ {max})", row =>
            BoldIfMissed(row.Case.Against(arm, row.Arm, figure), ratio => $"{ratio:0.000}", ratio => ratio <= max));

    private static TextTable Reclaim(Row[] rows) => TextTable.Of(
        "Reclaim",
        rows,
        CaseAndArm,
        ("kswapd runs / stock's", row => Totals(row, counters => counters.KswapdRuns)),
        ("direct reclaims / stock's", row => Totals(row, counters => counters.DirectReclaims)),
        ("reclaim on the job's CPUs", row => Format.Percent(row.Arm.ReclaimerFraction?.Median)),
        ("p99 ÷ quiet", row => Format.Number(row.Arm.P99AgainstQuiet?.Ratio.Median)),
        ("or ÷ floor", row => Format.Number(row.Case.Against(ArmCatalog.Floor, row.Arm, RoundFigures.P99StepSeconds))),
        ("I/O ÷ stock", row => Format.Number(row.Arm.IoSpeedAgainstStock?.Ratio.Median)),
        ("reclaim CPU ÷ stock", row => Format.Number(row.Arm.ReclaimCpuAgainstStock?.Ratio.Median)),
        ("stolen ÷ stock", row =>
            row.Case.Totals(row.Arm, counters => counters.StolenFraction) is (var own, > 0 and var stock)
                ? Format.Number(own / stock)
                : null),
        ("better on p99 and I/O", row => row.Case.BetterOnBoth(row.Arm).ToList() is [_, ..] names
            ? $"**{Escape(string.Join(", ", names))}**"
            : "none"));

    private static TextTable Memory(Row[] rows) => TextTable.Of(
        "Memory",
        rows,
        CaseAndArm,
        ("peak resident (≤ 8 MiB)", row => BoldIfMissed(
            row.Arm.DaemonPeakResidentBytes / (double)Units.MiB, size => $"{size:0.0} MiB", size => size <= 8)),
        ("kswapd quiet after (≤ 100 ms)", row => BoldIfMissed(
            row.Arm.KswapdQuietAfterSeconds?.Median, Format.Time, time => time <= 0.1)),
        ("hot file kept (≥ 99%)", row => BoldIfMissed(
            row.Arm.HotCachedFraction?.Median, Format.Percent, share => share >= 0.99)),
        ("second reading cached (≥ 99%)", row => BoldIfMissed(
            row.Arm.RereadCachedFraction?.Median, Format.Percent, share => share >= 0.99)));

    private static TextTable Arms(Row[] rows) => TextTable.Of<Row>(
        "Every arm",
        rows,
        ("case", row => Escape(row.Case.Name)),
        ("arm", row => Escape(row.Arm.Arm.Name)),
        ("slowdown (interval)", row => row.Arm.TimeAgainstQuiet?.Ratio is { } ratio
            ? $"{Format.Change(ratio.Median)} ({Format.Change(ratio.Low)} to {Format.Change(ratio.High)})"
            : null),
        ("p99 step", row => Format.Time(row.Arm.P99StepSeconds?.Median)),
        ("stolen", row => Format.Percent(row.Arm.StolenFraction?.Median)),
        ("by reclaim", row => Format.Percent(row.Arm.ReclaimerFraction?.Median)),
        ("kswapd runs/s", row => Format.Number(row.Arm.KswapdRunsPerSecond?.Median)),
        ("direct/s", row => Format.Number(row.Arm.DirectReclaimsPerSecond?.Median)),
        ("reclaim CPU/GiB", row => Format.Time(row.Arm.ReclaimCpuSecondsPerGib?.Median)),
        ("all CPU/GiB", row => Format.Time(row.Arm.TotalCpuSecondsPerGib?.Median)),
        ("I/O", row => row.Arm.IoBytesPerSecond is { } speed ? Units.FormatRate(speed.Median) : null));

    private static TextTable Cases(IReadOnlyList<MeasuredCase> cases) => TextTable.Of(
        "Cases",
        cases,
        ("case", one => Escape(one.Name)),
        ("job", one => Escape($"{one.Result.Settings.Job}, on CPUs {one.Result.Settings.JobCpus}")),
        ("noise", one => Escape($"{one.Result.Settings.Noise}, on CPUs {one.Result.Settings.NoiseCpus}")),
        ("rounds", one => $"{one.Measured.Min(arm => (int?)arm.Arm.Rounds.Count) ?? 0}" +
            (one.Result.Settings.Seconds is { } seconds ? $" × {seconds} s" : "")),
        ("machine", one => Escape(Describe(one.Result.Machine))),
        ("remarks", one => Remarks(one.Result) is [_, ..] remarks ? Escape(string.Join(" ", remarks)) : null));

    private static string Describe(MachineInfo machine) =>
        $"{machine.CpuCount} CPUs, {Units.FormatSize(machine.MemoryBytes)}, " +
        $"Linux {machine.Kernel}, {machine.FileSystem}";

    private static string[] Remarks(BenchResult result) =>
    [
        .. result.Arms.SelectMany(arm => arm.Notes.Select(note => $"{arm.Name}: {note}.")),
        .. result.Arms.Where(arm => arm.SkippedReason is not null)
            .Select(arm => $"{arm.Name} was not run: {arm.SkippedReason}."),
        .. result.Arms.SelectMany(arm => arm.Rounds.Where(round => round.Disturbance is not null)
            .Select(round => $"Round {round.Index + 1} of {arm.Name} stayed disturbed: {round.Disturbance}.")),
        .. result.Warnings,
    ];

    private static string? Totals(Row row, Func<RoundCounters, double?> counter) =>
        row.Case.Totals(row.Arm, counter) is var (own, stock) ? $"{own:N0} / {stock:N0}" : null;

    private static string? BoldIfMissed(double? value, Func<double?, string?> format, Func<double, bool> meetsTarget) =>
        value is not { } known ? null : meetsTarget(known) ? format(known) : $"**{format(known)}**";

    private static string Escape(string text) =>
        string.Concat(SafeText.Escape(text, 2000).Select(
            letter => @"\`*_[]<>|&$~".Contains(letter) ? $"\\{letter}" : $"{letter}"));

    private static string Render(TextTable table)
    {
        var text = new StringBuilder($"### {table.Title}\n\n");
        string[][] lines = [table.Headers, [.. table.Headers.Select(_ => "---")], .. table.Rows];
        Array.ForEach(lines, cells => text.Append($"| {string.Join(" | ", cells)} |\n"));
        return text.Append(table.Legend is "" ? "" : $"\n{table.Legend}\n").ToString();
    }
}
