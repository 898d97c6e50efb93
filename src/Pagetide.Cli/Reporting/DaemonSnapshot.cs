namespace Pagetide.Cli.Reporting;

/// <summary>
/// What a running daemon says of itself. It is the file status.json, and <c>daemon</c> in <c>status --json</c>.
/// </summary>
internal sealed record DaemonSnapshot
{
    public required int Pid { get; init; }

    /// <summary>When the process started, as /proc has it: this tells a live daemon from a dead one's file.</summary>
    public long StartTicks { get; init; }

    public required string Version { get; init; }

    public double UpdatedUnixSeconds { get; init; }

    public double UptimeSeconds { get; init; }

    public required string Policy { get; init; }

    /// <summary>It serves commands under <c>exec</c>, and not the node.</summary>
    public bool IsHelper { get; init; }

    public bool DryRun { get; init; }

    /// <summary>Why it cannot see the host's jobs, or null.</summary>
    public string? Blind { get; init; }

    public bool Acting { get; init; }

    public bool HeldBack { get; init; }

    public required ReasonStatus Reason { get; init; }

    public required string Cpus { get; init; }

    public int CpuCount { get; init; }

    public bool SpareCpu { get; init; }

    public long Ticks { get; init; }

    public long AllocatingTicks { get; init; }

    public long CacheGrowthBytes { get; init; }

    public double CacheGrowthBytesPerSecond { get; init; }

    public long ReclaimedBytes { get; init; }

    public long WritebackStartedBytes { get; init; }

    /// <summary>Beside a writer with no limit, writeback and reclaim are left to the kernel.</summary>
    public bool WritebackStopped { get; init; }

    public long? KswapdRuns { get; init; }

    public long KswapdRunsDuringIo { get; init; }

    public long? DirectReclaims { get; init; }

    public int TrackedFiles { get; init; }

    /// <summary>Data that was read again because pagetide had evicted it.</summary>
    public long CausedRereadBytes { get; init; }

    /// <summary>The part of that which lies under <c>read-once</c>.</summary>
    public long ReadOnceRereadBytes { get; init; }

    public JobsStatus Jobs { get => field ?? JobsStatus.None; init; }

    public CapsStatus CacheLimits { get => field ?? CapsStatus.None; init; }

    /// <summary>How often it has been told to reload.</summary>
    public long Reloads { get; init; }

    /// <summary>Why the last reload was refused, or null.</summary>
    public string? ConfigError { get; init; }

    /// <inheritdoc cref="UnmatchedSettings.Find"/>
    public string[] Unmatched { get => field ?? []; init; }

    public required BackendStatus[] Backends { get; init; }

    public required PoolStatus[] Pools { get; init; }

    public required string[] StuckMounts { get; init; }

    /// <summary>A daemon of an earlier release leaves this and the next out.</summary>
    public SteeringStatus Steering { get => field ?? SteeringStatus.Off; init; }

    public WorkerFailure[] WorkerFailures { get => field ?? []; init; }

    /// <summary>What an administrator should put right, each under a fixed label.</summary>
    public IEnumerable<(string Label, string Text)> Warnings()
    {
        (string Label, string? Text)[] warnings =
        [
            ("blind", Blind is null ? null : $"pagetide is blind: {Blind}"),
            ("reload", ConfigError is null ? null : $"the last reload was refused: {ConfigError}"),
            ("unmatched", Unmatched is [] ? null : $"these match nothing: {string.Join(", ", Unmatched)}"),
            ("read-once", ReadOnceRereadBytes < Units.MiB ? null : ReadOnceWarning(ReadOnceRereadBytes)),
            ("small-cap", Array.Find(CacheLimits.Groups, cap => cap.IsTooSmall) is CapStatus small
                ? $"its cap of {Units.FormatSize(small.LimitBytes)} makes {NameOf(small.Cgroup)} read its data again "
                    + $"and again: {Units.FormatSize(small.RereadBytes)} so far"
                : null),
            ("over-cap", Array.Find(CacheLimits.Groups, cap => cap.Problem is not null) is CapStatus over
                ? $"{NameOf(over.Cgroup)} stays over its cap of {Units.FormatSize(over.LimitBytes)}: {over.Problem}"
                : null),
            ("limit", Array.Find(Pools, pool => pool.IsTooSmall) is PoolStatus tight
                ? $"the limit of {NameOf(tight.Name)} is too small: in {Units.FormatSize(tight.TotalBytes)} "
                    + "it has to read its data again and again, so it is left all of its memory"
                : null),
        ];
        return warnings.Where(warning => warning.Text is not null).Select(warning => (warning.Label, warning.Text!));
    }

    /// <summary>The name of a cgroup's container or pod, or else its path.</summary>
    public string NameOf(string cgroup) =>
        Array.Find(Jobs.Containers, each => each.Cgroup == cgroup)?.Name
        ?? (Array.Find(Jobs.Containers, each => Path.GetDirectoryName(each.Cgroup) == cgroup)?.Pod is PodName pod
            ? $"{pod.Namespace}/{pod.Name}"
            : cgroup);

    public static string ReadOnceWarning(long bytes) =>
        $"at least {Units.FormatSize(bytes)} under read-once was read again after it had been dropped; "
        + "leave those files out of read-once";
}

internal sealed record ReasonStatus(string Code, string Text, double Measured, double Threshold, string Unit)
{
    public static ReasonStatus Of(Reason reason) => new(
        Reason.NameOf(reason.Code),
        reason.Text,
        Math.Round(reason.Measured),
        Math.Round(reason.Threshold),
        reason.Unit);
}

internal sealed record BackendStatus(string Name, string State, string Detail, long ReclaimedBytes)
{
    public const string Ready = "ready";
    public const string Unavailable = "unavailable";
    public const string Resting = "resting";
    public const string Stuck = "stuck";
}

internal sealed record PoolStatus
{
    public const string NodeKind = "node";

    public required string Kind { get; init; }

    public required string Name { get; init; }

    public long TotalBytes { get; init; }

    public long FreeBytes { get; init; }

    public long HeadroomBytes { get; init; }

    public long TargetBytes { get; init; }

    public long ReclaimableBytes { get; init; }

    public long MappedBytes { get; init; }

    /// <summary>The limit makes its job read the same data again and again.</summary>
    public bool IsTooSmall { get; init; }

    public required ReasonStatus Reason { get; init; }
}
