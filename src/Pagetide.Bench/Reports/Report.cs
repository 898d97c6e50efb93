using Pagetide.Bench.Logs;

namespace Pagetide.Bench.Reports;

/// <summary>Reads a report's files into sections: one for each result, and one for each application's logs.</summary>
internal static class Report
{
    /// <summary>Bounds memory over all files together.</summary>
    public const int MaxSamples = 50_000_000;

    public static IReadOnlyList<Section> Read(IEnumerable<string> paths)
    {
        var (inputs, leftOut) = ReadFiles(paths);
        string[] labels = Labels([.. inputs.Select(input => input.Path)]);
        bool named = inputs.Count > 1;
        var labelled = labels.Zip(inputs, (label, input) => (Label: label, input.Result, input.Log)).ToList();
        List<Section> sections =
        [
            .. labelled.Where(input => input.Result is not null)
                .Select(input => ResultSection.Of(input.Result!, input.Label, named ? $"{input.Label}: " : "")),
            .. labelled.Where(input => input.Log is not null)
                .GroupBy(input => input.Log!.Application, input => (input.Label, input.Log!))
                .Select(logs => LogSection.Of([.. logs], named)),
        ];
        sections[0] = sections[0] with { Warnings = [.. sections[0].Warnings, .. leftOut] };
        return sections;
    }

    // `report rsl.*` names two files for each of thousands of ranks, so skip duplicates and files without steps.
    private static (List<InputFile> Inputs, List<string> LeftOut) ReadFiles(IEnumerable<string> paths)
    {
        List<InputFile> inputs = [];
        List<string> stepless = [];
        List<string> leftOut = [];
        Dictionary<string, int> indexByRun = [];
        foreach (var input in paths.Select(InputFile.Read))
        {
            if (input is { Result: null, Log: null })
            {
                stepless.Add(input.Path);
            }
            else if (indexByRun.TryAdd(RunOf(input), inputs.Count))
            {
                inputs.Add(input);
                ThrowIfAboveLimits(inputs);
            }
            else
            {
                // One of a rank's two files is buffered, and so is the shorter after a crash.
                int index = indexByRun[RunOf(input)];
                var (kept, duplicate) = input.SampleCount > inputs[index].SampleCount
                    ? (input, inputs[index])
                    : (inputs[index], input);
                inputs[index] = kept;
                leftOut.Add($"{duplicate.Path} is left out: it is the same run as {kept.Path}.");
            }
        }

        static bool IsRsl(string path) => Path.GetFileName(path).StartsWith("rsl.", StringComparison.Ordinal);

        if (stepless.FirstOrDefault(path => inputs.Count == 0 || !IsRsl(path)) is { } wrong)
        {
            throw InputFile.NoSteps(wrong);
        }

        if (stepless.Count > 0)
        {
            leftOut.Add(
                $"Left out: {Format.Count(stepless.Count, "rsl file")} without step times, such as {stepless[0]}.");
        }

        return (inputs, leftOut);
    }

    private static string RunOf(InputFile input)
    {
        string path = Path.GetFullPath(input.Path);
        string name = Path.GetFileName(path);
        return input.Log?.Application == StepLog.Wrf
            ? Path.Join(Path.GetDirectoryName(path), name.Replace("rsl.error.", "rsl.out.", StringComparison.Ordinal))
            : path;
    }

    private static void ThrowIfAboveLimits(List<InputFile> inputs)
    {
        if (inputs.Sum(input => input.SeriesCount) > InputFile.MaxSeries
            || inputs.Sum(input => input.SampleCount) > MaxSamples)
        {
            throw new BenchException(
                $"a report holds up to {InputFile.MaxSeries} series and {MaxSamples:N0} step times. Give " +
                "fewer files at once.");
        }
    }

    /// <summary>
    /// The part of each path that tells it from the others: a/rsl.out.0000 and b/rsl.out.0000 are a and b.
    /// </summary>
    private static string[] Labels(string[] paths)
    {
        string[][] parts = [.. paths.Select(path => Path.GetFullPath(path).Split('/'))];
        while (parts.All(path => path.Length > 1 && path[0] == parts[0][0]))
        {
            parts = [.. parts.Select(path => path[1..])];
        }

        while (parts.All(path => path.Length > 1 && path[^1] == parts[0][^1]))
        {
            parts = [.. parts.Select(path => path[..^1])];
        }

        return [.. parts.Select(path => string.Join('/', path))];
    }
}
