using System.Text.Json;
using System.Text.Json.Serialization;

namespace Pagetide.Bench.Results;

/// <summary>Saves and loads a <see cref="BenchResult"/> as JSON.</summary>
internal static class ResultFile
{
    /// <summary>About 25 million step times. A file is read whole, so this also bounds memory.</summary>
    public const long MaxBytes = 256L << 20;

    /// <summary>Replaces the file atomically, so that a run killed at any moment leaves a valid result.</summary>
    public static void Save(BenchResult result, string path)
    {
        string temporary = path + ".tmp";
        try
        {
            using (var stream = File.Create(temporary))
            {
                JsonSerializer.Serialize(stream, result, ResultJson.Default.BenchResult);
                if (stream.Length > MaxBytes)
                {
                    throw new BenchException(
                        $"the result has outgrown {MaxBytes >> 20} MiB; {path} keeps the rounds before this one. " +
                        "Use longer steps, or fewer or shorter rounds.");
                }
            }

            File.Move(temporary, path, overwrite: true);
        }
        finally
        {
            File.Delete(temporary);
        }
    }

    /// <param name="name">What to call the input in a message.</param>
    public static BenchResult Parse(ReadOnlyMemory<byte> json, string name)
    {
        try
        {
            var header = JsonSerializer.Deserialize(json.Span, ResultJson.Default.ResultHeader);
            if (header is not { Format: BenchResult.FormatName, Version: >= 1 })
            {
                throw NotAResult(name);
            }

            if (header.Version > BenchResult.CurrentVersion)
            {
                throw new BenchException(
                    $"{name} has format version {header.Version}, and this pagetide-bench reads up to " +
                    $"{BenchResult.CurrentVersion}. Use a newer pagetide-bench.");
            }

            var result = JsonSerializer.Deserialize(json.Span, ResultJson.Default.BenchResult)!;
            return ResultCheck.FindError(result) is { } problem ? throw Damaged(name, problem) : result;
        }
        catch (JsonException error)
        {
            throw Damaged(name, $"unexpected or missing JSON at {error.Path ?? "$"}");
        }
    }

    public static BenchException NotAResult(string name) =>
        new($"{name} is not a result of pagetide-bench. Give the result.json that 'run' wrote.");

    private static BenchException Damaged(string name, string problem) =>
        new($"{name} is damaged: {problem}. Copy it again, or repeat the run.");
}

internal sealed record ResultHeader(string? Format = null, int? Version = null);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(BenchResult))]
[JsonSerializable(typeof(ResultHeader))]
internal sealed partial class ResultJson : JsonSerializerContext;
