using System.Text.Json;
using System.Text.Json.Serialization;
using Pagetide.Bench.Projection;
using Pagetide.Bench.Startup;
using Pagetide.Bench.Statistics;

namespace Pagetide.Bench.Reports;

/// <summary>A report for scripts. What is unknown is null.</summary>
internal sealed class JsonReport(IReadOnlyList<Section> sections)
{
    public static ReportJson Context { get; } = new(new(ReportJson.Default.Options)
    {
        Converters =
        {
            new JsonStringEnumConverter<Difference>(JsonNamingPolicy.SnakeCaseLower),
            new JsonStringEnumConverter<NoiseOn>(JsonNamingPolicy.SnakeCaseLower),
        },
    });

    public string Verdict => string.Join(' ', sections.Select(section => section.Verdict));
    public IEnumerable<string> Advice => sections.Select(section => section.Advice).OfType<string>();
    public IEnumerable<string> Findings => sections.SelectMany(section => section.Findings);
    public IEnumerable<string> Warnings => sections.SelectMany(section => section.Warnings);

    public IEnumerable<SeriesFigures> Series =>
        sections.SelectMany(section => section.Series).Select(series => new SeriesFigures(series));

    public IEnumerable<SkippedArm> NotRun =>
        sections.SelectMany(section => section.NotRun).Select(arm => new SkippedArm(arm.Name, arm.SkippedReason));

    public static string Of(IReadOnlyList<Section> sections) =>
        JsonSerializer.Serialize(new JsonReport(sections), Context.JsonReport);

    internal sealed record SkippedArm(string Name, string? Reason);

    internal sealed class SeriesFigures(Series series)
    {
        public string Name => series.Name;
        public string File => series.File;
        public long Steps => series.Steps;
        public double TotalSeconds => series.TotalSeconds;
        public double? MeanSeconds => series.MeanSeconds;
        public double? P50Seconds => series.QuantileSeconds(0.5);
        public double? P99Seconds => series.QuantileSeconds(0.99);
        public double? MaxSeconds => series.QuantileSeconds(1);
        public ArmSummary? Arm => series.Arm;
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(JsonReport))]
[JsonSerializable(typeof(ProjectionReport))]
[JsonSerializable(typeof(StartupReport))]
internal sealed partial class ReportJson : JsonSerializerContext;
