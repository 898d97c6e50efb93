namespace Pagetide.Cli.Reporting;

/// <summary>The harms of all recorded jobs since the daemon started, apart for each mode.</summary>
internal sealed record JobsStatus(int Running, JobTotals Acting, JobTotals DryRun)
{
    public static JobsStatus None { get; } = new(0, default, default);

    /// <summary>The running containers that have names.</summary>
    public ContainerStatus[] Containers { get => field ?? []; init; }

    public JobTotals TotalsOf(string mode) => mode == JobRecord.DryRun ? DryRun : Acting;

    public JobsStatus With(string mode, JobTotals totals, int running) =>
        mode == JobRecord.DryRun
            ? this with { Running = running, DryRun = totals }
            : this with { Running = running, Acting = totals };
}

/// <param name="Pod">Null outside Kubernetes. So are the figures there, as every user can read the status.</param>
internal sealed record ContainerStatus(
    string Name, PodName? Pod, string Cgroup, long? IoBytes, long? LimitHits, long? RereadBytes, long? FreedBytes)
{
    /// <summary>A container that is started again has its old name, and the newer one counts.</summary>
    public static IEnumerable<ContainerStatus> Of(IEnumerable<JobRecord> jobs) => jobs
        .Where(job => job is { Kind: JobKinds.Container, Name: not null })
        .OrderByDescending(job => job.StartedUnixSeconds).DistinctBy(job => job.Name).Take(RecordLimits.MaxContainers)
        .Select(job => job.Pod is null
            ? new ContainerStatus(job.Name!, null, job.Cgroup, null, null, null, null)
            : new(job.Name!, job.Pod, job.Cgroup, job.IoBytes, job.LimitHits, job.RereadBytes, job.FreedBytes));
}
