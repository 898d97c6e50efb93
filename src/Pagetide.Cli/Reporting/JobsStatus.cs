namespace Pagetide.Cli.Reporting;

/// <summary>The harms of all recorded jobs since the daemon started, apart for each mode.</summary>
internal sealed record JobsStatus(int Running, JobTotals Acting, JobTotals DryRun)
{
    public static JobsStatus None { get; } = new(0, default, default);

    public JobTotals TotalsOf(string mode) => mode == JobRecord.DryRun ? DryRun : Acting;

    public JobsStatus With(string mode, JobTotals totals, int running) =>
        mode == JobRecord.DryRun ? new(running, Acting, totals) : new(running, totals, DryRun);
}
