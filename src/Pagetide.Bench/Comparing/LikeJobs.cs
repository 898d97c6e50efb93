using MathNet.Numerics.Statistics;
using Pagetide.Core.Jobs;

namespace Pagetide.Bench.Comparing;

/// <summary>The run times of the finished jobs with one user, name and limit, in both groups.</summary>
internal sealed record LikeJobs(string Name, double[] Control, double[] Trial)
{
    private const int MostResamples = 10_000;
    private const int FewestResamples = 400;

    /// <summary>Jobs times resamples, which bounds the time.</summary>
    private const int Work = 10_000_000;

    /// <summary>What the trial's would have taken at the control's mean.</summary>
    private double ExpectedSeconds => Control.Average() * Trial.Length;

    public static List<LikeJobs> In(Groups groups)
    {
        static ILookup<(long?, string Name, long?), double> Sort(Group group) => group.Jobs
            .Where(job => job is { Running: false, Seconds: > 0, OomKills: null or 0 })
            .Where(job => job.LowerBounds?.Contains("seconds") != true)
            .Where(job => job.Name is not null || Schedulers.Of(job.Kind) is { ShowsName: false })
            .ToLookup(job => (job.Uid, job.Name ?? $"uid {job.Uid}", job.LimitBytes), job => job.Seconds);

        var control = Sort(groups.Control);
        return
        [
            .. Sort(groups.Trial).Where(jobs => control.Contains(jobs.Key))
                .Select(jobs => new LikeJobs(jobs.Key.Name, [.. control[jobs.Key]], [.. jobs])),
        ];
    }

    /// <summary>Null with too few jobs.</summary>
    /// <param name="maxChance">How seldom groups that are alike may differ as much.</param>
    public static Saving? Compare(List<LikeJobs> kinds, double maxChance)
    {
        (int control, int trial) = (kinds.Sum(kind => kind.Control.Length), kinds.Sum(kind => kind.Trial.Length));
        if (Math.Min(control, trial) < HarmChange.MinJobs)
        {
            return null;
        }

        (double expectedSeconds, double ratio) = (kinds.Sum(kind => kind.ExpectedSeconds), Math.Exp(LogRatio(kinds)));
        int resamples = Math.Clamp(Work / (control + trial), FewestResamples, MostResamples);
        int asLarge =
            1 + Dealt(kinds, resamples).Count(each => Math.Abs(each) >= Math.Abs(Math.Log(ratio)) * (1 - 1e-9));

        // With the difference taken out, what is left is the jobs' own scatter.
        var level =
            kinds.ConvertAll(kind => kind with { Trial = Array.ConvertAll(kind.Trial, seconds => seconds / ratio) });
        double reach = MathNet.Numerics.Distributions.StudentT.InvCDF(0, 1, control + trial - kinds.Count - 1, 0.975)
            * Dealt(level, resamples).StandardDeviation();
        return Saving.Of(
            Saving.RunTime,
            expectedSeconds,
            (1 - ratio, 1 - (ratio * Math.Exp(reach)), 1 - (ratio / Math.Exp(reach))),
            isCertain: asLarge / (resamples + 1.0) <= maxChance);
    }

    private static double LogRatio(List<LikeJobs> kinds) =>
        Math.Log(kinds.Sum(kind => kind.Trial.Sum()) / kinds.Sum(kind => kind.ExpectedSeconds));

    /// <summary>The ratios that come of dealing each kind's jobs into the two groups at random.</summary>
    private static double[] Dealt(List<LikeJobs> kinds, int resamples)
    {
        var random = new Random(1);
        return [.. Enumerable.Range(0, resamples).Select(_ => LogRatio(kinds.ConvertAll(Deal)))];

        LikeJobs Deal(LikeJobs kind)
        {
            double[] all = [.. kind.Control, .. kind.Trial];
            random.Shuffle(all);
            return kind with { Control = all[..kind.Control.Length], Trial = all[kind.Control.Length..] };
        }
    }
}
