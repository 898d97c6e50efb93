using MathNet.Numerics.Statistics;
using Pagetide.Bench.Logs;

namespace Pagetide.Bench.Reports;

/// <summary>What a report says of one or more logs of the same application.</summary>
internal static class LogSection
{
    /// <param name="named">Whether to put its file before each series' name.</param>
    public static Section Of(IReadOnlyList<(string File, StepLog Log)> logs, bool named)
    {
        string Prefix(string file) => named ? $"{file}: " : "";

        // The same domain of each log is what a reader compares, so those stand together.
        Series[] series =
        [
            .. from input in logs
               from entry in input.Log.Series.Index()
               let one = entry.Item
               orderby entry.Index
               select new Series(Prefix(input.File) + one.Name, input.File, one.Steps, one.TotalSeconds, one.OwnSeconds)
               {
                   StepsPerSample = one.StepsPerSample,
               },
        ];
        string application = logs[0].Log.Application;
        bool wrf = application == StepLog.Wrf;
        var table = TextTable.Of(
            "Step times",
            series,
            (wrf ? "domain" : "run", one => one.Name),
            ("steps", one => $"{one.Steps:N0}"),
            ("total", one => Format.Time(one.TotalSeconds)),
            ("mean", one => Format.Time(one.MeanSeconds)),
            ("p50", one => Format.Time(one.QuantileSeconds(0.5))),
            ("p99", one => Format.Time(one.QuantileSeconds(0.99))),
            ("max", one => Format.Time(one.QuantileSeconds(1))));
        string legend = wrf
            ? "Steps, total and mean are as logged, with a domain's nests. The other columns are of its own time."
            : "";
        return new(
            logs.Count == 1 ? $"{application} log {logs[0].File}" : $"{logs.Count} {application} logs",
            logs.Count == 1 ? Describe(logs[0].Log.Main) : Compare(logs),
            series,
            [table with { Legend = legend }])
        {
            Findings = [.. Findings(logs.Count, wrf, series)],
            Warnings = [.. logs.SelectMany(input => input.Log.Notes.Select(note => Prefix(input.File) + note))],
        };
    }

    private static string Describe(LoggedSeries main)
    {
        string total = $"{Format.Count(main.Steps, "step")} of {main.Name} took {Format.Time(main.TotalSeconds)}";
        if (main.OwnSeconds.Length < 2 || main.OwnSeconds.Median() is not (> 0 and var median))
        {
            return $"{total}, or {Format.Time(main.TotalSeconds / main.Steps)} each.";
        }

        double excess = main.OwnSeconds.Sum(seconds => Math.Max(0, seconds - median)) / main.OwnSeconds.Sum();
        return $"{total}; {Format.Percent(excess)} of its own time went to steps running over their median " +
            $"of {Format.Time(median)}.";
    }

    private static string Compare(IReadOnlyList<(string File, StepLog Log)> logs)
    {
        // Start-up would count against a short run. It is left out only if every log allows that.
        bool steady =
            logs.All(input => input.Log is { Application: StepLog.Wrf, Main.AfterStartupSeconds.Length: > 0 });
        var runs = logs
            .Select(input => (input.File, Seconds: steady
                ? input.Log.Main.AfterStartupSeconds.Average()
                : input.Log.Main.TotalSeconds / input.Log.Main.Steps))
            .OrderBy(run => run.Seconds)
            .ToList();
        var (fastest, slowest) = (runs[0], runs[^1]);
        string step = steady ? "After start-up, a step" : "A step";
        if (slowest.Seconds <= fastest.Seconds * 1.0005)
        {
            return $"{step} takes {Format.Time(fastest.Seconds)} in every log.";
        }

        string by = fastest.Seconds > 0 ? $"{Format.Percent((slowest.Seconds / fastest.Seconds) - 1)} " : "";
        return $"{step} takes {by}longer in {slowest.File} ({Format.Time(slowest.Seconds)}) than in " +
            $"{fastest.File} ({Format.Time(fastest.Seconds)}).";
    }

    private static IEnumerable<string> Findings(int logs, bool wrf, Series[] series)
    {
        if (logs > 1)
        {
            yield return $"That compares each log's {(wrf ? "outermost domain" : "longest run")}. Single " +
                "runs have no confidence interval, and only runs of the same case compare.";
        }

        if (wrf)
        {
            yield return "Percentiles and figures show a domain's own time: without its nests, file I/O and " +
                "first step.";
        }

        if (series.Any(one => one.StepSeconds.Length > 0))
        {
            yield return "Slow steps at regular intervals are likely " +
                $"{(wrf ? "radiation" : "neighbour lists or output")}, not noise. " +
                "A log cannot say what caused the others; \"pagetide-bench run -- COMMAND\" can.";
        }
    }
}
