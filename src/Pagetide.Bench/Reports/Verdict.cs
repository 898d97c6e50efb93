using Pagetide.Bench.Arms;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;

namespace Pagetide.Bench.Reports;

/// <summary>
/// Says whether this machine has the problem and which arm fixes it best, even if that is not pagetide.
/// </summary>
/// <remarks>
/// It claims a difference only where the interval shows one, by the same rule for a gain as for a loss.
/// </remarks>
internal sealed class Verdict(IReadOnlyList<ArmSummary> arms)
{
    /// <summary>With less of the slowdown than this, reclaim is not its cause.</summary>
    private const double MinReclaimShare = 0.25;

    private readonly ArmSummary? _stock = Find(arms, ArmResult.Stock);
    private readonly ArmSummary? _pagetide = Find(arms, ArmResult.Pagetide) ?? Find(arms, ArmCatalog.Exec);

    // The floor arm has its memory freed beforehand, so it is a baseline and not a remedy.
    private readonly List<ArmSummary> _remedies =
        [.. arms.Where(arm => arm.Arm.Name is not (ArmResult.Quiet or ArmResult.Stock or ArmCatalog.Floor))];

    private enum Outcome
    {
        NoRounds,
        Flawed,
        NoQuietArm,
        TooFewRounds,
        StolenTime,
        NotReclaim,
        Slowdown,
        TooNoisy,
        NoSlowdown,
    }

    private Comparison? Harm => _stock?.TimeAgainstQuiet;

    private Comparison? Gain => _pagetide?.TimeAgainstStock;

    private bool IsUnderExec =>
        _pagetide?.Arm.Notes.Any(note => note.StartsWith(DaemonArms.ExecNote, StringComparison.Ordinal)) is true;

    private StolenTimeChange? Stolen =>
        _stock is null || _pagetide is null ? null : StolenTimeChange.Of(_stock.Arm, _pagetide.Arm);

    /// <summary>
    /// Where a CPU's speed drifts, step times can hide what the scheduler has counted. Stolen time then decides,
    /// either way, if the median step agrees with it.
    /// </summary>
    private Difference? ByStolenTime => (Gain, Stolen?.Difference) switch
    {
        ({ Difference: Difference.TooNoisy, Ratio.Median: < 1 }, Difference.Lower) => Difference.Lower,
        ({ Difference: Difference.TooNoisy, Ratio.Median: > 1 }, Difference.Higher) => Difference.Higher,
        _ => null,
    };

    public string Sentence() => FindOutcome() switch
    {
        Outcome.NoRounds => "No round was finished, so there is nothing to compare.",
        Outcome.Flawed => $"No verdict: {FindFlaw()?.Cause}.",
        Outcome.NoQuietArm when Gain is null =>
            "There is no verdict without the stock arm, and quiet or pagetide. The tables show what was measured.",
        Outcome.NoQuietArm => $"{DescribeSpeed(Gain)}{DescribeAlternative()}.",
        Outcome.TooFewRounds =>
            "Too few rounds to be sure: file I/O changed the job's time by " +
            $"{Format.Change(Harm!.Ratio.Median)} on the stock kernel" +
            (_pagetide?.TimeAgainstQuiet is { } left
                ? $" and by {Format.Change(left.Ratio.Median)} with pagetide."
                : "."),
        Outcome.StolenTime =>
            $"Other tasks take {Format.Percent(Stolen!.Before)} of this job's CPU time on the stock kernel, and " +
            $"{Format.Percent(Stolen.After)} with pagetide, on average; the step times are too noisy to tell.",
        Outcome.NotReclaim =>
            $"{DescribeHarm()}, but that is not reclaim, which took at most " +
            $"{Format.Percent(_stock!.Loss!.MaxReclaim)}{DescribeRemedies()}.",
        Outcome.Slowdown => $"{DescribeHarm()}{DescribeRemedies()}.",
        Outcome.TooNoisy =>
            $"What file I/O costs this job on the stock kernel is too noisy to tell ({Range(Harm!)}){DescribeGain()}.",
        _ => $"File I/O causes this job no measurable slowdown on the stock kernel{DescribeGain()}.",
    };

    /// <summary>What to do next, or null where the arms that ran do not say.</summary>
    public string? Advice() => (FindOutcome(), ByStolenTime ?? Gain?.Difference) switch
    {
        (Outcome.Flawed, _) => FindFlaw()?.Cure,
        (Outcome.TooFewRounds, _) or (_, Difference.TooFewRounds) => "Run it again with five rounds or more.",
        (_, null) => null,
        (_, Difference.Higher) => "Do not use pagetide for this workload.",
        (_, Difference.Lower) => IsUnderExec
            ? "To protect your own job, start it with 'pagetide exec -- COMMAND'. That needs no root."
            : "To protect this node, run 'sudo pagetide run', or install its package.",
        (_, Difference.TooNoisy) =>
            "More or longer rounds may show whether pagetide helps or harms: try --rounds 15.",
        (Outcome.NotReclaim, _) => "pagetide cannot cure this. Do less I/O beside the job, or do it on another socket.",
        (Outcome.NoSlowdown, _) =>
            "This workload does not need pagetide. Try your own: 'pagetide-bench run --file FILE -- COMMAND'.",
        _ => "pagetide does nothing for this workload.",
    };

    public IEnumerable<string> Findings()
    {
        // Figures from a flawed run stay in the tables, but nothing is concluded from them.
        if (FindFlaw() is not null)
        {
            yield break;
        }

        if (_pagetide?.TimeAgainstQuiet is { Difference: Difference.TooNoisy } left)
        {
            yield return $"The slowdown that is left with pagetide may be anything from {Range(left)}.";
        }

        string[] changes =
        [
            .. FromStock("limit hits", arm => Format.Whole(arm.LimitHits?.Median)),
            .. FromStock("time stalled on memory", arm => Format.Time(arm.MemoryStallSeconds?.Median)),
            .. FromStock("stolen time", arm => Format.Percent(arm.StolenFraction?.Median)),
            .. FromStock("the p99 step", arm => arm.Arm.Rounds[0].StepSeconds.Length > 1
                ? Format.Time(arm.P99StepSeconds?.Median)
                : null),
            .. FromStock("kswapd runs a second", arm => Format.Number(arm.KswapdRunsPerSecond?.Median)),
        ];
        if (changes.Length > 0)
        {
            yield return $"pagetide takes {string.Join("; ", changes)}.";
        }

        if (Find(arms, ArmCatalog.Floor)?.TimeAgainstQuiet is { Difference: Difference.Higher } floor)
        {
            yield return $"Even with nothing to reclaim, the I/O costs {Format.Percent(floor.Ratio.Median - 1)}.";
        }

        foreach (var arm in new[] { _pagetide, BestAlternative() }.OfType<ArmSummary>())
        {
            if (arm.IoSpeedAgainstStock is { Difference: Difference.Lower, Ratio.Median: < 0.99 } speed)
            {
                yield return $"With {arm.Arm.Name}, the I/O runs at " +
                    $"{Format.Percent(speed.Ratio.Median)} of its stock speed.";
            }
        }
    }

    /// <summary>A comparison of job times, in a few words.</summary>
    public static string? Describe(Comparison? time) => time?.Difference switch
    {
        null => null,
        Difference.Higher => $"{Format.Percent(time.Ratio.Median - 1)} slower",
        Difference.Lower => $"{Format.Percent(1 - time.Ratio.Median)} faster",
        Difference.TooFewRounds => "too few rounds",
        Difference.TooNoisy => "too noisy to tell",
        _ => "no measurable difference",
    };

    private static string Range(Comparison time) =>
        $"{Format.Change(time.Ratio.Low)} to {Format.Change(time.Ratio.High)}";

    private static string DescribeSpeed(Comparison time) => time.Difference switch
    {
        Difference.Lower or Difference.Higher =>
            $"With pagetide this job runs at {1 / time.Ratio.Median:0.00} times its speed on the stock kernel " +
            $"({1 / time.Ratio.High:0.00} to {1 / time.Ratio.Low:0.00})",
        Difference.TooFewRounds =>
            $"Too few rounds to be sure: pagetide changed the job's time by {Format.Change(time.Ratio.Median)}",
        Difference.TooNoisy => $"What pagetide does to this job's time is too noisy to tell ({Range(time)})",
        _ => "pagetide makes no measurable difference to this job's time",
    };

    private static ArmSummary? Find(IReadOnlyList<ArmSummary> arms, string name) =>
        arms.FirstOrDefault(arm => arm.Arm.Name == name && arm.Arm.Rounds.Count > 0);

    private static string DescribeEffect(ArmSummary arm) => arm.TimeAgainstQuiet switch
    {
        { Difference: Difference.Higher } left => $"cuts that to {Format.Percent(left.Ratio.Median - 1)}",
        { Difference: Difference.NoMeasurableDifference or Difference.Lower } => "leaves no measurable slowdown",
        _ => $"is {Describe(arm.TimeAgainstStock)}",
    };

    private Outcome FindOutcome() => (Harm?.Difference, Gain?.Difference) switch
    {
        _ when arms.All(arm => arm.Arm.Rounds.Count == 0) => Outcome.NoRounds,
        _ when FindFlaw() is not null => Outcome.Flawed,
        (null, _) => Outcome.NoQuietArm,
        (Difference.TooFewRounds, _) => Outcome.TooFewRounds,
        _ when ByStolenTime is not null => Outcome.StolenTime,

        // A remedy that helps shows that reclaim mattered, if only through what it did to the CPU's caches.
        (Difference.Higher, not Difference.Lower)
            when _stock?.Loss is { } loss && loss.MaxReclaim < MinReclaimShare * loss.Slowdown => Outcome.NotReclaim,
        (Difference.Higher, _) => Outcome.Slowdown,
        (Difference.TooNoisy, _) => Outcome.TooNoisy,
        _ => Outcome.NoSlowdown,
    };

    private string DescribeHarm() =>
        $"File I/O slows this job by {Format.Percent(Harm!.Ratio.Median - 1)} on the stock kernel";

    private string DescribeGain() => Gain?.Difference switch
    {
        Difference.Higher or Difference.Lower => $", and with pagetide it runs {Describe(Gain)}",
        Difference.TooNoisy => $"; what pagetide changes is too noisy to tell ({Range(Gain)})",
        _ => "",
    };

    private string DescribeAlternative() =>
        BestAlternative() is { } other ? $"; {other.Arm.Name} is {Describe(other.TimeAgainstStock)} than stock" : "";

    private (string Cause, string Cure)? FindFlaw()
    {
        var rounds = arms.SelectMany(arm => arm.Arm.Rounds.Select(round => (arm.Arm.Name, round.Disturbance))).ToList();
        var disturbed = rounds.FindAll(round => round.Disturbance is not null);

        // A command that does its own I/O can gain by read-ahead, with no reclaim.
        bool needsReclaim = !IsUnderExec || Harm is not null;
        bool reclaimedNothing = needsReclaim && _stock?.Arm.Rounds.All(round => round.Counters
            is { KswapdRuns: 0, DirectReclaims: null or 0, ReclaimedBytes: null or 0 }) is true;
        return needsReclaim && _stock?.Arm.Rounds.All(round => round.Counters.LimitHits == 0) is true
            ? ("the job never met its limit in the stock arm",
                "It has nothing to gain under this limit. Lower --limit, or give the job more I/O than that.")
            : reclaimedNothing
            ? ("the kernel reclaimed nothing in the stock arm, so any slowdown there has another cause",
                "Run it again on a full cache, with more I/O than the cache holds: see --fill, --hold and --seconds.")
            : disturbed is [var first, ..]
            ? ($"{disturbed.Count} of {rounds.Count} measurements stayed disturbed; " +
                $"in {first.Name}, {first.Disturbance}",
                "Run it again when nothing else is using this machine, or allow more --repeats.")
            : null;
    }

    private string DescribeRemedies()
    {
        var difference = Gain?.Difference;
        string ours = difference switch
        {
            Difference.Lower => $"; pagetide {DescribeEffect(_pagetide!)}",
            Difference.Higher => $"; with pagetide it runs another {Describe(Gain)}",
            Difference.NoMeasurableDifference => "; pagetide makes no measurable difference",
            Difference.TooNoisy => DescribeGain(),
            Difference.TooFewRounds => "; pagetide has too few rounds to judge",
            _ => "",
        };
        return BestAlternative() switch
        {
            null => ours,
            var other when difference == Difference.Lower => $"{ours}, and {other.Arm.Name} is faster still",
            var other => $"{ours}{(ours.Length > 0 ? ", but" : ";")} {other.Arm.Name} {DescribeEffect(other)}",
        };
    }

    /// <summary>The fastest other remedy that beats the stock kernel, and also pagetide where pagetide helps.</summary>
    private ArmSummary? BestAlternative()
    {
        var toBeat = Gain?.Difference == Difference.Lower ? _pagetide : _stock;
        return _remedies
            .Where(arm => arm != _pagetide && arm.TimeAgainstStock?.Difference == Difference.Lower)
            .Where(arm => Comparison.Of(arm.Arm, toBeat?.Arm, RoundFigures.MeanStepSeconds)
                is { Difference: Difference.Lower })
            .MinBy(arm => arm.TimeAgainstStock!.Ratio.Median);
    }

    private string[] FromStock(string label, Func<ArmSummary, string?> figure) =>
        _stock is not null && _pagetide is not null && figure(_stock) is { } before && figure(_pagetide) is { } after
            ? [$"{label} from {before} to {after}"]
            : [];
}
