namespace Pagetide.Core.Jobs;

/// <summary>
/// What the page cache cost one job on one host, and what pagetide did about it. A figure that the kernel does not
/// give is null. This is the stored format: new fields keep the version, and none changes its meaning.
/// </summary>
internal sealed record JobRecord
{
    public const int CurrentVersion = 1;
    public const string Acting = "acting";
    public const string DryRun = "dry_run";

    /// <summary>The mode changed while it ran, or it had met its limit before the daemon started.</summary>
    public const string Mixed = "mixed";

    public required int Version { get; init; }

    /// <summary>Tells it from all other cgroups that the host has had: the boot's id, and its inode.</summary>
    public required string Key { get; init; }

    public required string Host { get; init; }

    /// <inheritdoc cref="JobKinds"/>
    public required string Kind { get; init; }

    public required string Id { get; init; }

    public string? Name { get; init; }

    /// <summary>Of a container under Kubernetes.</summary>
    public PodName? Pod { get; init; }

    public long? Uid { get; init; }

    public string? User { get; init; }

    public required string Cgroup { get; init; }

    public required string Mode { get; init; }

    public bool Running { get; init; }

    public double StartedUnixSeconds { get; init; }

    /// <summary>Up to its end, or to the last look at it.</summary>
    public double Seconds { get; init; }

    public long? LimitBytes { get; init; }

    /// <summary>The cap on its cache, if it had one.</summary>
    public long? CacheLimitBytes { get; init; }

    /// <summary>Its own memory and tmpfs.</summary>
    public long? PeakMemoryBytes { get; init; }

    public long? PeakCacheBytes { get; init; }

    /// <summary>What its reads and writes brought into the cache.</summary>
    public long? IoBytes { get; init; }

    public long? LimitHits { get; init; }

    public double? StalledSeconds { get; init; }

    /// <summary>Read again after it had been evicted, by anyone.</summary>
    public long? RereadBytes { get; init; }

    /// <summary>On the CPUs of its cpuset.</summary>
    public double? KswapdSeconds { get; init; }

    public long FreedBytes { get; init; }

    /// <summary>The code of pagetide's reason during its I/O.</summary>
    public required string Reason { get; init; }

    /// <summary>
    /// The last word on each cgroup, oldest first. Slurm removes a job's cgroup between steps, and those are joined.
    /// </summary>
    public static List<JobRecord> Merge(IEnumerable<JobRecord> records) =>
    [
        .. records.GroupBy(record => (record.Host, record.Key))
            .Select(same => same.OrderBy(record => (!record.Running, record.Seconds)).Last())
            .OrderBy(record => record.StartedUnixSeconds)
            .GroupBy(record =>
                (record.Host, record.Key.Split(':')[0], record.Kind == JobKinds.Slurm ? record.Id : record.Key))
            .Select(parts => parts.Aggregate((first, next) => first.Then(next))),
    ];

    /// <summary>Unknown only if both are.</summary>
    public static T? Sum<T>(T? a, T? b)
        where T : struct, System.Numerics.INumber<T> => a + b ?? a ?? b;

    public static long? Max(long? a, long? b) => a > b || b is null ? a : b;

    /// <summary>With the figures of another part of the same job.</summary>
    public JobRecord WithCostsOf(JobRecord next) => this with
    {
        Name = Name ?? next.Name,
        Uid = Uid ?? next.Uid,
        User = User ?? next.User,
        Mode = Mode == next.Mode ? Mode : Mixed,
        LimitBytes = Max(LimitBytes, next.LimitBytes),
        CacheLimitBytes = Max(CacheLimitBytes, next.CacheLimitBytes),
        PeakMemoryBytes = Max(PeakMemoryBytes, next.PeakMemoryBytes),
        PeakCacheBytes = Max(PeakCacheBytes, next.PeakCacheBytes),
        IoBytes = Sum(IoBytes, next.IoBytes),
        LimitHits = Sum(LimitHits, next.LimitHits),
        StalledSeconds = Sum(StalledSeconds, next.StalledSeconds),
        RereadBytes = Sum(RereadBytes, next.RereadBytes),
        KswapdSeconds = Sum(KswapdSeconds, next.KswapdSeconds),
        FreedBytes = FreedBytes + next.FreedBytes,
        Reason = next.IoBytes > IoBytes ? next.Reason : Reason,
    };

    private JobRecord Then(JobRecord next) => WithCostsOf(next) with
    {
        Running = next.Running,
        Seconds = next.StartedUnixSeconds + next.Seconds - StartedUnixSeconds,
    };
}

/// <summary>What <c>pagetide jobs --json</c> prints.</summary>
internal sealed record JobList(string Format, int Version, List<JobRecord> Jobs)
{
    public const string FormatName = "pagetide-jobs";
}
