using Pagetide.Bench.Arms;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;

namespace Pagetide.Bench.Reports;

/// <summary>
/// Says whether this machine has the problem and which arm fixes it best, even if that is not pagetide.
/// </summary>
/// <remarks>It claims a difference only where the confidence interval shows one.</remarks>
internal sealed class Verdict(IReadOnlyList<ArmSummary> arms)
{
    /// <summary>
    /// An interval that reaches this ratio gets a note, because "not measurable" then does not mean "small".
    /// </summary>
    private const double WideIntervalRatio = 1.05;

    /// <summary>With less of the slowdown than this, reclaim is not its cause.</summary>
    private const double MinReclaimShare = 0.25;

    /// <summary>Less stolen time than this, or a smaller cut in it, is no ground for a verdict.</summary>
    private const double MinStolenFraction = 0.02;

    private readonly ArmSummary? _stock = Find(arms, ArmResult.Stock);
    private readonly ArmSummary? _pagetide = Find(arms, ArmResult.Pagetide);

    // The floor arm has its memory freed beforehand, so it is a baseline and not a remedy.
    private readonly List<ArmSummary> _remedies =
        [.. arms.Where(arm => arm.Arm.Name is not (ArmResult.Quiet or ArmResult.Stock or ArmCatalog.Floor))];

    private enum Outcome
    {
        NoRounds,
        Flawed,
        MissingArm,
        TooFewRounds,
        StolenTimeCut,
        NotReclaim,
        Slowdown,
        Unsettled,
        NoSlowdown,
    }

    private Comparison? Harm => _stock?.TimeAgainstQuiet;

    private Comparison? Gain => _pagetide?.TimeAgainstStock;

    private StolenTimeCut? Stolen =>
        _stock is null || _pagetide is null ? null : StolenTimeCut.Of(_stock.Arm, _pagetide.Arm);

    public string Sentence() => FindOutcome() switch
    {
        Outcome.NoRounds => "No round was finished, so there is nothing to compare.",
        Outcome.Flawed => $"No verdict: {FindFlaw()?.Cause}.",
        Outcome.MissingArm => Gain is null
            ? "There is no verdict without both the quiet and the stock arm; the tables show what was measured."
            : $"pagetide against the stock kernel: {Describe(Gain)}; add the quiet arm to see what file I/O costs.",
        Outcome.TooFewRounds =>
            "Too few rounds to be sure: file I/O changed the job's time by " +
            $"{Format.Change(Harm!.Ratio.Median)} on the stock kernel" +
            (_pagetide?.TimeAgainstQuiet is { } left
                ? $" and by {Format.Change(left.Ratio.Median)} with pagetide."
                : "."),
        Outcome.StolenTimeCut =>
            $"File I/O takes {Format.Percent(Stolen!.Before)} of this job's CPU time on the stock kernel, and " +
            $"{Format.Percent(Stolen.After)} with pagetide, on average; the step times vary too much to compare.",
        Outcome.NotReclaim =>
            $"{DescribeHarm()}, but that is not reclaim, which took at most " +
            $"{Format.Percent(_stock!.Loss!.MaxReclaim)}{DescribeRemedies()}.",
        Outcome.Slowdown => $"{DescribeHarm()}{DescribeRemedies()}.",
        Outcome.Unsettled =>
            "The rounds disagree: on the stock kernel, file I/O takes from " +
            $"{Format.Percent(_stock!.StolenFraction!.Low)} to {Format.Percent(_stock.StolenFraction.High)} " +
            "of this job's CPU time.",
        _ => "File I/O causes this job no measurable slowdown on the stock kernel" +
            (Gain?.Difference is Difference.Higher or Difference.Lower
                ? $", and with pagetide it runs {Describe(Gain)}."
                : "."),
    };

    /// <summary>What to do next, or null where the arms that ran do not say.</summary>
    public string? Advice() => (FindOutcome(), Gain?.Difference) switch
    {
        (Outcome.Flawed, _) => FindFlaw()?.Cure,
        (Outcome.TooFewRounds, _) => "Run it again with five rounds or more.",
        (Outcome.NoRounds or Outcome.MissingArm, _) or (_, null) => null,
        (_, Difference.Higher) => "Do not use pagetide for this workload.",
        (Outcome.StolenTimeCut, _) or (_, Difference.Lower) => _pagetide!.Arm.Notes.Contains(DaemonArms.ExecNote)
            ? "To protect your own job, start it with 'pagetide exec -- COMMAND'. That needs no root."
            : "To protect this node, run 'sudo pagetide run', or install its package.",
        (Outcome.NotReclaim, _) => "pagetide cannot cure this. Do less I/O beside the job, or do it on another socket.",
        (Outcome.Slowdown or Outcome.Unsettled, _) =>
            "More or longer rounds may show whether pagetide helps: try --rounds 9 --seconds 10.",
        _ => "This workload does not need pagetide. Try your own: 'pagetide-bench run --file FILE -- COMMAND'.",
    };

    public IEnumerable<string> Findings()
    {
        // Figures from a flawed run stay in the tables, but nothing is concluded from them.
        if (FindFlaw() is not null)
        {
            yield break;
        }

        foreach (var arm in new[] { _stock, _pagetide }.OfType<ArmSummary>())
        {
            if (arm.TimeAgainstQuiet
                is { Difference: Difference.NoMeasurableDifference, Ratio.High: > WideIntervalRatio } time)
            {
                yield return $"The rounds of {arm.Arm.Name} disagree: its slowdown may be anything up to " +
                    $"{Format.Percent(time.Ratio.High - 1)}. More or longer rounds would tell.";
            }
        }

        string[] changes =
        [
            .. FromStock("stolen time", arm => Format.Percent(arm.StolenFraction?.Median)),
            .. FromStock("the p99 step", arm => Format.Time(arm.P99StepSeconds?.Median)),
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
        _ => "no measurable difference",
    };

    private static ArmSummary? Find(IReadOnlyList<ArmSummary> arms, string name) =>
        arms.FirstOrDefault(arm => arm.Arm.Name == name && arm.Arm.Rounds.Count > 0);

    private static string DescribeEffect(ArmSummary arm) => arm.TimeAgainstQuiet switch
    {
        { Difference: Difference.Higher } left => $"cuts that to {Format.Percent(left.Ratio.Median - 1)}",
        { Difference: not Difference.TooFewRounds } => "leaves no measurable slowdown",
        _ => "is faster",
    };

    private Outcome FindOutcome() => (Harm?.Difference, Gain?.Difference) switch
    {
        _ when arms.All(arm => arm.Arm.Rounds.Count == 0) => Outcome.NoRounds,
        _ when FindFlaw() is not null => Outcome.Flawed,
        (null, _) => Outcome.MissingArm,
        (Difference.TooFewRounds, _) => Outcome.TooFewRounds,

        // Where a CPU's speed drifts, as on a busy host, step times can hide a loss that the scheduler has counted.
        (Difference.NoMeasurableDifference, _) or (_, Difference.NoMeasurableDifference)
            when Gain?.Ratio.Median < 1 && Stolen?.MinCut >= MinStolenFraction => Outcome.StolenTimeCut,

        // A remedy that helps shows that reclaim mattered, if only through what it did to the CPU's caches.
        (Difference.Higher, not Difference.Lower)
            when _stock?.Loss is { } loss && loss.MaxReclaim < MinReclaimShare * loss.Slowdown => Outcome.NotReclaim,
        (Difference.Higher, _) => Outcome.Slowdown,

        // kswapd may run on the job's CPU in only some rounds. That does not show that the job is safe from it.
        (Difference.NoMeasurableDifference, _)
            when Harm?.Ratio.High > WideIntervalRatio && _stock?.StolenFraction?.High >= MinStolenFraction
            => Outcome.Unsettled,
        _ => Outcome.NoSlowdown,
    };

    private string DescribeHarm() =>
        $"File I/O slows this job by {Format.Percent(Harm!.Ratio.Median - 1)} on the stock kernel";

    private (string Cause, string Cure)? FindFlaw()
    {
        var rounds = arms.SelectMany(arm => arm.Arm.Rounds.Select(round => (arm.Arm.Name, round.Disturbance))).ToList();
        var disturbed = rounds.FindAll(round => round.Disturbance is not null);
        bool reclaimedNothing = _stock?.Arm.Rounds.All(round => round.Counters
            is { KswapdRuns: 0, DirectReclaims: null or 0, ReclaimedBytes: null or 0 }) is true;
        return reclaimedNothing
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
