using Pagetide.Bench.Reports;
using Pagetide.Core.Jobs;

namespace Pagetide.Bench.Comparing;

/// <summary>A trial in words and tables.</summary>
internal static class TrialSection
{
    public static Section Of(Trial trial) => new("Jobs on two groups of nodes", Summary(trial), [], Tables(trial))
    {
        Findings = [.. trial.Changes.Select(Finding).OfType<string>()],
        Warnings = trial.Groups.Trial.IsDryRun && (trial.Has(Change.Less) || trial.Has(Change.More))
            ? [.. trial.Groups.LeftOut, "The groups differ without pagetide. Choose nodes that run the same work."]
            : trial.Groups.LeftOut,
        Advice = trial.Verdict switch
        {
            TrialVerdict.TooFewJobs => "Let the trial run for longer.",
            TrialVerdict.Gain => "Run pagetide on nodes that do this work.",
            TrialVerdict.Harm or TrialVerdict.Mixed => "Exclude the jobs that lost, or go back to dry-run.",
            _ => null,
        },
        Charts = TrialCharts.Of(trial),
    };

    public static string Summary(Trial trial)
    {
        string Those(Change change) =>
            string.Join(" and ", trial.Changes.Where(each => each.Change == change).Select(each => each.Harm.Title));

        return trial.Verdict switch
        {
            TrialVerdict.TooFewJobs =>
                $"Too few jobs: each group needs {HarmChange.MinJobs} with the kernel's figures. The control has "
                + $"{trial.Groups.Control.Jobs.Count:N0} in all, and the trial {trial.Groups.Trial.Jobs.Count:N0}.",
            TrialVerdict.Gain => $"A gain: {Those(Change.Less)} fell in the trial.",
            TrialVerdict.Harm => $"A loss: {Those(Change.More)} rose in the trial.",
            TrialVerdict.Mixed => $"Mixed: {Those(Change.Less)} fell in the trial, but {Those(Change.More)} rose.",
            _ when trial.Groups.Trial.IsDryRun => "No gain: pagetide only watched in both groups.",
            _ => "No gain: no harm differs between the groups by more than chance would make it.",
        };
    }

    private static string? Finding(HarmChange change) =>
        change is { Change: Change.Less or Change.More, Judged: ({ } control, { } trial) }
            ? $"For each {(change.IsByIo ? "GiB of I/O" : "job-hour")}, {change.Harm.Title} went from "
                + $"{change.Harm.Text(control.Value)} to {change.Harm.Text(trial.Value)}."
            : null;

    private static List<TextTable> Tables(Trial trial) =>
    [
        .. new[]
        {
            TextTable.Of<(string Name, Group Group)>(
                "Groups",
                [("control", trial.Groups.Control), ("trial", trial.Groups.Trial)],
                ("group", each => each.Name),
                ("pagetide", each => each.Group.IsDryRun ? "watched" : each.Group.Jobs.Count > 0 ? "acted" : null),
                ("nodes", each => Format.Whole(each.Group.Hosts)),
                ("jobs", each => Format.Whole(each.Group.Jobs.Count)),
                ("job-hours", each => Format.Number(each.Group.Jobs.Sum(HarmChange.Hours))),
                ("file I/O", each => Format.Size(each.Group.Jobs.Select(job => (double?)job.IoBytes)
                    .Aggregate((double?)null, JobRecord.Sum))),
                ("freed", each => Format.Size(each.Group.Jobs.Sum(job => (double)job.FreedBytes)))),
            RateTable("Harm for each GiB of I/O", trial, change => change.PerGiB, isByIo: true),
            RateTable("Harm for each job-hour", trial, change => change.PerJobHour, isByIo: false),
            JobTable("Jobs that gained most", trial.Gained, trial.RankedBy),
            JobTable("Jobs that lost most", trial.Lost, trial.RankedBy),
        }.Where(table => table.HasContent),
    ];

    private static TextTable RateTable(string title, Trial trial, Func<HarmChange, RatePair> rates, bool isByIo)
    {
        static string Cell(Harm harm, Rate? rate) => rate is null
            ? "unknown"
            : $"{harm.Text(rate.Value)} ({harm.Text(rate.Low)} to {harm.Text(rate.High)})";

        var table = TextTable.Of(
            title,
            trial.Changes,
            ("harm", change => change.Harm.Title),
            ("control", change => Cell(change.Harm, rates(change).Control)),
            ("trial", change => Cell(change.Harm, rates(change).Trial)),
            ("change", change => change.IsByIo != isByIo ? null : change.Change switch
            {
                Change.Less => "less",
                Change.More => "more",
                Change.NoDifference => "none",
                _ => null,
            }));
        return table with { IsProse = true, Legend = "In brackets: the 95% interval." };
    }

    private static TextTable JobTable(string title, JobChange[] jobs, Harm harm)
    {
        var table = TextTable.Of(
            title,
            jobs,
            ("job", each => string.Join(' ', new[] { each.Job.Id, each.Job.User, each.Job.Name }.OfType<string>())),
            ("file I/O", each => Format.Size(each.Job.IoBytes)),
            ("expected", each => harm.Text(each.Expected)),
            ("measured", each => harm.Text(each.Measured)),
            ("ran for", each => Format.Time(each.Job.Seconds)),
            ("in control", each => Format.Time(each.UsualSeconds)));
        return table with
        {
            Legend = $"Expected and measured: {harm.Title}. Each job is set against the control's jobs of the same "
                + "user and name, or else against all.",
        };
    }
}
