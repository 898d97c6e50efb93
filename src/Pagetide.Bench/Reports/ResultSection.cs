using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary>What a report says of one benchmark result.</summary>
internal static class ResultSection
{
    /// <param name="file">What to call the result.</param>
    /// <param name="prefix">Put before each series' name, to tell it from those of other files.</param>
    public static Section Of(BenchResult result, string file, string prefix = "")
    {
        var arms = ArmSummary.Of(result);
        var verdict = new Verdict(arms);
        Series[] series = [.. arms.Where(arm => arm.Arm.Rounds.Count > 0).Select(arm => SeriesOf(arm, file, prefix))];
        var notes = result.Arms.SelectMany(arm => arm.Notes.Select(note => $"{arm.Name}: {note}"));
        string title = $"{prefix}{result.Settings.Job} on {result.Machine.Host}";
        return new(title, verdict.Sentence(), series, [.. ArmTables.Of(arms, result.Settings)])
        {
            Advice = verdict.Advice(),
            Findings = [.. verdict.Findings(), .. notes],
            Warnings = [.. RunNotes(result), .. result.Warnings],
            Facts = [.. Facts(result), .. series.Select(one => ($"Arm {one.Arm!.Arm.Name}", one.Arm.Arm.Description))],
            NotRun = [.. result.Arms.Where(arm => arm.Rounds.Count == 0)],
            Baseline = series.FirstOrDefault(one => one.Arm!.Arm.Name == ArmResult.Quiet),
        };
    }

    private static IEnumerable<string> RunNotes(BenchResult result)
    {
        if (!result.Complete)
        {
            yield return "The run was cut short; its finished rounds are shown.";
        }

        if (result.Repeats is [var first, ..] repeats)
        {
            yield return $"{Format.Count(repeats.Count, "disturbed measurement")} had to be made again; " +
                $"in the first, {first.Cause}.";
        }
    }

    private static Series SeriesOf(ArmSummary summary, string file, string prefix)
    {
        var rounds = summary.Arm.Rounds;
        double[] steps = [.. rounds.SelectMany(round => round.StepSeconds)];
        return new(prefix + summary.Arm.Name, file, steps.Length, steps.Sum(), steps)
        {
            Arm = summary,
            Timeline = rounds.OrderBy(RoundFigures.MeanStepSeconds).ElementAt(rounds.Count / 2).Timeline,
        };
    }

    private static IEnumerable<(string, string)> Facts(BenchResult result)
    {
        var (machine, settings) = (result.Machine, result.Settings);
        yield return ("Command", string.Join(' ', ["pagetide-bench", .. settings.CommandLine]));
        yield return ("Started", $"{result.StartedAt.UtcDateTime:yyyy-MM-dd HH:mm} UTC, " +
            $"{(machine.Root ? "as root" : "without root")}");
        yield return ("Machine", $"{machine.Host}: {machine.CpuModel}, {Format.Count(machine.CpuCount, "CPU")}, " +
            $"{Units.FormatSize(machine.MemoryBytes)}, {Format.Count(machine.NumaNodes, "NUMA node")}");
        yield return ("Kernel", $"{machine.Kernel}, {Units.FormatSize(machine.PageSizeBytes)} pages, " +
            $"{machine.FileSystem}");
        yield return ("Job", $"{settings.Job}; CPUs {settings.JobCpus}");
        yield return ("Noise", $"{settings.Noise}; CPUs {settings.NoiseCpus}");
        yield return ("Rounds", settings.Rounds + (settings.Seconds is { } seconds ? $" of {seconds:0.###} s" : ""));
        if (settings is { HeldBytes: { } held, CacheBytes: { } cache })
        {
            yield return ("Memory", $"{Units.FormatSize(held)} held, {Units.FormatSize(cache)} left for the cache");
        }

        if (settings.LimitBytes is { } limit)
        {
            yield return ("Memory limit", Units.FormatSize(limit));
        }

        if (settings.PagetideVersion is { } version)
        {
            yield return ("pagetide", version);
        }
    }
}
