using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using Pagetide.Bench.Logs;
using Pagetide.Core.Jobs;
using Pagetide.Core.Text;
using Pagetide.Linux.Jobs;

namespace Pagetide.Bench.Comparing;

/// <summary>Reads what <c>pagetide jobs --json</c> has printed on some nodes, from a file or a directory.</summary>
internal static partial class RecordInput
{
    /// <summary>About 200,000 jobs in a file.</summary>
    public const long MaxBytes = 256 * Units.MiB;

    public const int MaxRecords = 1_000_000;

    private const string Fix = "Give what 'pagetide jobs --json' prints, from any number of nodes.";

    // pdsh and clush put "node01: " before each line, and mix the lines of different nodes.
    [GeneratedRegex(@"^\s*[\w.-]+:(?: |$)")]
    private static partial Regex HostPrefix { get; }

    /// <exception cref="BenchException">It is unreadable, damaged or over a limit.</exception>
    public static List<JobRecord> Read(string path)
    {
        string current = path;
        try
        {
            List<JobRecord> records = [];
            foreach (string file in Directory.Exists(path) ? FilesUnder(path) : [path])
            {
                current = file;
                records.AddRange(TextOfEachHost(file).SelectMany(Parse));
                if (records.Count > MaxRecords)
                {
                    throw new InvalidDataException($"a group holds up to {MaxRecords:N0} records. Use --since.");
                }
            }

            return JobRecord.Merge(records);
        }
        catch (Exception error) when (error is JsonException or InvalidDataException or IOException
            or UnauthorizedAccessException or ArgumentException)
        {
            string message = error switch
            {
                FileNotFoundException or DirectoryNotFoundException or ArgumentException =>
                    $"there is no file '{current}'. Check the path.",
                JsonException => $"{current} is not job records, or is cut off. {Fix} ({error.Message})",
                _ => $"cannot read {current}: {error.Message}",
            };
            throw new BenchException(SafeText.Escape(message, maxLength: 2000));
        }
    }

    private static string[] FilesUnder(string directory) =>
        Directory.GetFiles(directory, "*", new EnumerationOptions { RecurseSubdirectories = true }) is [_, ..] files
            ? [.. files.Order(StringComparer.Ordinal)]
            : throw new InvalidDataException($"it has no files. {Fix}");

    private static IEnumerable<string> TextOfEachHost(string file)
    {
        Dictionary<string, StringBuilder> byHost = [];
        using var text = InputText.Open(file, MaxBytes, "Use 'pagetide jobs --since', or a file for each node.");
        using var lines = new StreamReader(text.ReadToEnd(MaxBytes));
        while (lines.ReadLine() is { } line)
        {
            string prefix = HostPrefix.Match(line).Value;
            byHost.TryAdd(prefix.Trim(), new());
            byHost[prefix.Trim()].Append(line.AsSpan(prefix.Length)).Append('\n');
        }

        return byHost.Values.Select(each => each.ToString()).Where(each => !string.IsNullOrWhiteSpace(each))
            .DefaultIfEmpty("");
    }

    // Lists one after another, or single records, as the daemon stores them.
    private static List<JobRecord> Parse(string text)
    {
        List<JobRecord> records = [];
        var reader = new Utf8JsonReader(
            Encoding.UTF8.GetBytes(text), new() { AllowMultipleValues = true, AllowTrailingCommas = true });
        if (text.Length == 0)
        {
            throw new InvalidDataException($"it is empty. {Fix}");
        }

        while (reader.Read())
        {
            var value = JsonElement.ParseValue(ref reader);
            if (value.ValueKind != JsonValueKind.Object)
            {
                throw new JsonException("Expected an object.");
            }

            bool isList = Property(value, "jobs") is not null;
            if ((isList || Property(value, "key") is not null)
                && Property(value, "version") is { ValueKind: JsonValueKind.Number } version
                && version.GetDouble() > JobRecord.CurrentVersion)
            {
                throw new InvalidDataException("its records are of a newer pagetide. Upgrade pagetide-bench.");
            }

            records.AddRange(isList
                ? value.Deserialize(JobJson.Default.JobList)!.Jobs
                : [value.Deserialize(JobJson.Default.JobRecord)!]);
        }

        return records.TrueForAll(IsPossible)
            ? records
            : throw new InvalidDataException($"a record has a figure that no job can have. {Fix}");
    }

    private static JsonElement? Property(JsonElement value, string name)
    {
        try
        {
            return value.TryGetProperty(name, out var property) ? property : null;
        }
        catch (InvalidOperationException error)
        {
            // A name has an escape that is half of a character.
            throw new JsonException(error.Message, error);
        }
    }

    private static bool IsPossible(JobRecord? job) => job is { HostCpus: null or > 0 }
        && Harm.All.Select(harm => harm.Of(job))
            .Concat(
                [job.Seconds, job.StartedUnixSeconds, job.IoBytes, job.FreedBytes, job.UserSeconds, job.DaemonCpuShare])
            .All(figure => figure is null or (>= 0 and < 1e17));
}
