using Pagetide.Bench.Reports;
using Pagetide.Core.Jobs;

namespace Pagetide.Bench.Comparing;

/// <summary>The jobs of one side of a trial.</summary>
/// <param name="Jobs">A batch job on several hosts is one job, as its parts are not independent.</param>
/// <param name="BusyNodes">How many of its hosts ran a job, on average.</param>
internal sealed record Group(IReadOnlyList<JobRecord> Jobs, int Hosts, double BusyNodes)
{
    public bool IsDryRun => Jobs.Count > 0 && Jobs.All(job => job.Mode == JobRecord.DryRun);

    public static Group Of(List<JobRecord> records) => new(
        [.. records.GroupBy(WholeJobOf).Select(Join)],
        records.DistinctBy(job => job.Host).Count(),
        records.GroupBy(job => job.Host).Sum(BusySeconds)
            / Math.Max(1e-3, records.Max(End) - records.Min(job => (double?)job.StartedUnixSeconds) ?? 0));

    /// <summary>The same for the parts of one job on several hosts.</summary>
    public static (string, long?) WholeJobOf(JobRecord job) =>
        Schedulers.Of(job.Kind) is { HasOneIdEverywhere: true } ? (job.Id, job.Uid) : ($"{job.Host} {job.Key}", null);

    private static double? End(JobRecord job) => job.StartedUnixSeconds + job.Seconds;

    // Jobs that share a host count once.
    private static double BusySeconds(IEnumerable<JobRecord> jobs) => jobs.OrderBy(job => job.StartedUnixSeconds)
        .Aggregate((Seconds: 0.0, Until: 0.0), (busy, job) => End(job) is double end && end > busy.Until
            ? (busy.Seconds + end - Math.Max(busy.Until, job.StartedUnixSeconds), end)
            : busy).Seconds;

    // Its hosts run and stall side by side.
    private static JobRecord Join(IEnumerable<JobRecord> parts) =>
        parts.Aggregate((first, other) => first.WithCostsOf(other)) with
        {
            Seconds = parts.Max(part => part.Seconds),
            StalledSeconds = parts.Average(part => part.StalledSeconds),
        };
}

/// <summary>The two sides of a trial, without the jobs that would blur it.</summary>
/// <param name="LeftOut">A sentence for each kind of job that does not count.</param>
internal sealed record Groups(Group Control, Group Trial, IReadOnlyList<string> LeftOut)
{
    /// <exception cref="BenchException">The two are the wrong way round.</exception>
    public static Groups Of(List<JobRecord> control, List<JobRecord> trial)
    {
        List<string> leftOut = [];
        void LeaveOut(List<JobRecord> jobs, string which, Predicate<JobRecord> isLeftOut)
        {
            if (jobs.RemoveAll(isLeftOut) is int count and > 0)
            {
                leftOut.Add($"Left out: {Format.Count(count, "record")} {which}.");
            }
        }

        (control, trial) = ([.. control], [.. trial]);
        bool hasBatch = control.Concat(trial).Any(job => Schedulers.IsOne(job.Kind));
        foreach (var (jobs, name, mode) in
            new[] { (control, "control", JobRecord.DryRun), (trial, "trial", JobRecord.Acting) })
        {
            LeaveOut(jobs, $"of the {name} that are not of batch jobs", job => hasBatch && !Schedulers.IsOne(job.Kind));
            LeaveOut(jobs, $"of the {name} whose mode changed as they ran", job => job.Mode == JobRecord.Mixed);
            LeaveOut(jobs, $"of the {name} that pagetide was to leave alone", job => job.Reason == "excluded");

            // A node keeps its records when its mode is changed.
            bool hasMode = jobs.Exists(job => job.Mode == mode);
            LeaveOut(jobs, $"of the {name} from a time in the other mode", job => hasMode && job.Mode != mode);
        }

        var inControl = control.Select(job => (job.Host, job.Key)).ToHashSet();
        LeaveOut(trial, "of the trial that the control has too", job => inControl.Contains((job.Host, job.Key)));
        var inBoth = control.Select(Group.WholeJobOf).Intersect(trial.Select(Group.WholeJobOf)).ToHashSet();
        Predicate<JobRecord> spans = job => inBoth.Contains(Group.WholeJobOf(job));
        LeaveOut(control, "of the control whose job also ran on the trial's nodes", spans);
        LeaveOut(trial, "of the trial whose job also ran on the control's nodes", spans);
        Groups groups = new(Group.Of(control), Group.Of(trial), leftOut);
        return groups is { Trial.IsDryRun: true, Control: { IsDryRun: false, Jobs.Count: > 0 } }
            ? throw BenchException.Usage(
                "pagetide acted in the control and only watched in the trial. Name the dry run's records first.")
            : groups;
    }
}
