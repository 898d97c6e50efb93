namespace Pagetide.Core.Jobs;

/// <summary>Bounds on the job records, and on what keeping them may cost.</summary>
internal static class RecordLimits
{
    public const int MaxJobs = 2048;

    /// <summary>Each takes a descriptor. Jobs in others are found by the next walk.</summary>
    public const int MaxWatchedGroups = 256;

    /// <summary>Those that have series of their own. A kubelet runs 110 pods by default.</summary>
    public const int MaxContainers = 256;

    /// <summary>Of the groups that one user has made, so that nobody can fill the table.</summary>
    public const int MaxGroupsOfUser = 64;

    public const int MaxDepth = 8;

    /// <summary>About 4,000 jobs. Each user has two such files, so none can push out another's.</summary>
    public const long MaxFileBytes = 2 * Units.MiB;

    public const long MaxTotalBytes = 64 * Units.MiB;

    /// <summary>Who runs a job is looked for until it is this old.</summary>
    public static readonly TimeSpan IdentifiedWithin = TimeSpan.FromSeconds(2);

    /// <summary>A runtime gives a container its name only once that has started.</summary>
    public static readonly TimeSpan NamedWithin = TimeSpan.FromMinutes(1);

    /// <summary>Running jobs are shown from memory, and written to disk rarely, as that wakes other threads.</summary>
    public static readonly Cadence Show = new(0.5, 0.001);

    /// <inheritdoc cref="Show"/>
    public static readonly TimeSpan SaveInterval = TimeSpan.FromMinutes(10);

    public static readonly Cadence Walk = new(30, 0.0002);

    /// <summary>However many jobs are busy, or come and go.</summary>
    public static TimeSpan PauseAfter(TimeSpan cost, bool isUnderIo) =>
        Times.Min(cost / (isUnderIo ? 0.05 : 0.1), TimeSpan.FromSeconds(1));
}
