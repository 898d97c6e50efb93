using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Unicode;
using Pagetide.Bench.Statistics;

namespace Pagetide.Bench.Reports;

/// <summary>A report for scripts. What is unknown is null.</summary>
internal static class JsonReport
{
    private static readonly JsonSerializerOptions Options = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        WriteIndented = true,
        Encoder = JavaScriptEncoder.Create(UnicodeRanges.BasicLatin),
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
    };

    public static string Serialize(object value) => JsonSerializer.Serialize(value, Options);

    public static string Of(IReadOnlyList<Section> sections) => Serialize(new
    {
        Verdict = string.Join(' ', sections.Select(section => section.Verdict)),
        Findings = sections.SelectMany(section => section.Findings),
        Warnings = sections.SelectMany(section => section.Warnings),
        Series = sections.SelectMany(section => section.Series).Select(series => new
        {
            series.Name,
            series.File,
            series.Steps,
            series.TotalSeconds,
            series.MeanSeconds,
            P50Seconds = series.QuantileSeconds(0.5),
            P99Seconds = series.QuantileSeconds(0.99),
            MaxSeconds = series.QuantileSeconds(1),
            Arm = series.Arm is { } arm ? Figures(arm) : null,
        }),
        NotRun = sections.SelectMany(section => section.NotRun)
            .Select(arm => new { arm.Name, Reason = arm.SkippedReason }),
    });

    private static object Figures(ArmSummary arm) => new
    {
        Rounds = arm.Arm.Rounds.Count,
        arm.TimeAgainstQuiet,
        arm.TimeAgainstStock,
        arm.P99AgainstQuiet,
        arm.IoSpeedAgainstStock,
        arm.ReclaimCpuAgainstStock,
        arm.MeanStepSeconds,
        arm.P50StepSeconds,
        arm.P99StepSeconds,
        arm.P999StepSeconds,
        arm.MaxStepSeconds,
        arm.StolenFraction,
        arm.ReclaimerFraction,
        arm.KswapdRunsPerSecond,
        arm.DirectReclaimsPerSecond,
        arm.ReclaimCpuSecondsPerGib,
        arm.IoBytesPerSecond,
        arm.HotCachedFraction,
        arm.RereadCachedFraction,
        arm.KswapdQuietAfterSeconds,
        arm.DaemonPeakResidentBytes,
        Thieves = arm.OtherTasks,
    };
}
