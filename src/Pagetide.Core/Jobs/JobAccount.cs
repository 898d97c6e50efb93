namespace Pagetide.Core.Jobs;

/// <summary>
/// What a job's record needs beyond its row of the table: its peaks, its owner, and why it was served.
/// </summary>
internal sealed class JobAccount
{
    /// <summary>A unit without a limit is no job unless it does this much I/O.</summary>
    private const long NoticeableBytes = 64 * Units.MiB;

    /// <summary>Until then a launcher may still have to change its user.</summary>
    private static readonly TimeSpan IdentifiedAfter = TimeSpan.FromSeconds(2);

    private (long IoBytes, long? RefaultBytes, double? StalledSeconds)? _first;
    private Dictionary<ReasonCode, long>? _ioBytesByReason;
    private GroupProcess? _owner;
    private bool _isIdentified;
    private string? _mode;
    private (long OwnBytes, long CacheBytes) _peaks;
    private (long? LimitBytes, long? CapBytes) _bounds;
    private long _freedOnNodesBytes;
    private ReasonCode _ownReason;

    /// <summary>Each pod has a container that only holds its namespaces, and has no name.</summary>
    public static bool IsWorthKeeping(JobRecord job) => job.Kind != JobKinds.Container || !JobKinds.IsInPod(job.Cgroup)
        || job.Pod is not null || job.CacheLimitBytes is not null || job.IoBytes >= NoticeableBytes;

    /// <summary>A limit that is set above a job later makes it a part of that one, but its record has to end.</summary>
    public bool WasJob { get; private set; }

    public bool IsWorthRecording(Group group) => group.IsJob && (_bounds != default || group.IsBounded
        || group.Named?.Kind is JobKinds.Slurm or JobKinds.Container
        || (group.Named is not null && _first?.IoBytes + group.Flow.TotalGrownBytes >= NoticeableBytes));

    public bool NeedsOwner(Group group) =>
        !_isIdentified && (group.Sample.UsedBytes > 0 || !group.HasSample) && IsWorthRecording(group);

    /// <summary>Slurm starts a task as root, so there only the job's own processes count.</summary>
    public bool TryIdentify(Group group, GroupProcess[] processes, TimeSpan now)
    {
        bool isSlurm = group.Named?.Kind == JobKinds.Slurm;
        GroupProcess? owner = _isIdentified ? null : Array.Find(processes, process => !isSlurm
            || (process.Environment.SlurmJobId is not null
                && !process.Group.EndsWith("/slurm", StringComparison.Ordinal)));
        _isIdentified |= owner is not null && (isSlurm || !group.IsNew || now - group.FoundAt > IdentifiedAfter);
        _owner = _owner?.Uid > 0 ? _owner : owner ?? _owner;
        return owner is not null;
    }

    /// <summary>The reason of a pool that is its own, or lies within it.</summary>
    public void NoteReason(ReasonCode reason) => _ownReason = reason > _ownReason ? reason : _ownReason;

    /// <summary>Takes in one tick. Unless its own limit is the one to run short, it goes by the nodes.</summary>
    /// <param name="freedOnNodesBytes">Its share of what was freed there.</param>
    public void Add(Group group, ReasonCode onNodes, long freedOnNodesBytes, string mode)
    {
        bool isOwn = _ownReason > ReasonCode.EnoughHeadroom || _ownReason > onNodes;
        (ReasonCode reason, _ownReason) = (isOwn ? _ownReason : onNodes, default);
        ref readonly CgroupSample sample = ref group.Sample;
        WasJob |= group.IsJob;
        _mode = (_mode ?? mode) == mode ? mode : JobRecord.Mixed;
        _bounds = (sample.LimitBytes ?? _bounds.LimitBytes, group.CapBytes ?? group.Parent switch
        {
            { IsPod: true, CapBytes: long bytes } pod when pod.Payer == group => bytes,
            _ => _bounds.CapBytes,
        });
        _first ??= group.HasSample
            ? (sample.CacheBytes + (sample.EvictedBytes ?? 0), sample.RefaultBytes, sample.StalledSeconds)
            : null;
        _peaks = (Math.Max(_peaks.OwnBytes, sample.OwnBytes), Math.Max(_peaks.CacheBytes, sample.CacheBytes));
        _freedOnNodesBytes += isOwn ? 0 : freedOnNodesBytes;
        if (group.Flow.GrownBytes > 0 && reason > ReasonCode.NoFileIo)
        {
            _ioBytesByReason ??= new(Enum.GetValues<ReasonCode>().Length);
            _ioBytesByReason[reason] = _ioBytesByReason.GetValueOrDefault(reason) + group.Flow.GrownBytes;
        }
    }

    /// <summary>The job's record in two parts, which still lack what only its host can say.</summary>
    public JobParts Describe(Group group, string mode, TimeSpan now)
    {
        (string kind, string id) = group.Named ?? (JobKinds.Cgroup, group.Path);
        (CgroupSample sample, ProcessEnvironment variables) = (group.Sample, _owner?.Environment ?? default);
        bool isSlurm = kind == JobKinds.Slurm;
        JobRecord job = new()
        {
            Version = JobRecord.CurrentVersion,
            Key = "",
            Host = "",
            Kind = kind,

            // From Slurm 26.05 the cgroup's name need not be the job's id.
            Id = isSlurm && !id.All(char.IsAsciiDigit) ? variables.SlurmJobId ?? id : id,
            Name = JobKinds.ContainerIdOf(group.Path) is string container
                ? JobKinds.NameFromConmon(_owner?.ConmonCommandLine ?? "", container)
                : kind is JobKinds.Slurm or JobKinds.Container ? variables.JobName : null,
            User = isSlurm ? variables.UserName : null,
            Uid = JobKinds.UidIn(group.Path) ?? _owner?.Uid,
            Cgroup = group.Path,
            Mode = _mode ?? mode,
            Running = true,
            LimitBytes = _bounds.LimitBytes,
            CacheLimitBytes = _bounds.CapBytes,
            Reason = Why(group),
        };
        if (_first is not (long firstIoBytes, var firstRefaultBytes, var firstStalledSeconds))
        {
            return new(job, job with { Seconds = (now - group.FoundAt).TotalSeconds });
        }

        // cgroup v1 counts no evictions, so without a limit of its own nothing shows what the job has brought in.
        bool countsIo = sample.EvictedBytes is not null || _bounds != default;
        long droppedAgainBytes = group.Streams.MissedBytes + group.Streams.RereadOnceBytes;
        JobRecord before = job with
        {
            Mode = group.EarlierHits > 0 ? JobRecord.Mixed : job.Mode,
            Seconds = group.IsNew ? 0 : Math.Max(0, (group.FoundAt - _owner?.StartedAt)?.TotalSeconds ?? 0),
            IoBytes = countsIo ? firstIoBytes : null,
            LimitHits = group.EarlierHits,
            StalledSeconds = firstStalledSeconds,
            RereadBytes = firstRefaultBytes,
        };
        JobRecord seen = job with
        {
            Seconds = (now - group.FoundAt).TotalSeconds,
            PeakMemoryBytes = _peaks.OwnBytes,
            PeakCacheBytes = _peaks.CacheBytes,
            IoBytes = countsIo ? group.Flow.TotalGrownBytes : null,
            LimitHits = group.Hits,
            StalledSeconds =
                sample.StalledSeconds - firstStalledSeconds is double seconds ? Math.Round(seconds, 6) : null,
            RereadBytes = JobRecord.Sum(
                sample.RefaultBytes - firstRefaultBytes, droppedAgainBytes > 0 ? droppedAgainBytes : null),
            FreedBytes = FreedBytes(group),
        };
        return new(before, seen);
    }

    private long FreedBytes(Group group) => group.FreedBytes + group.Streams.DroppedBytes + _freedOnNodesBytes;

    private string Why(Group group)
    {
        (ReasonCode most, long bytes) = _ioBytesByReason?.MaxBy(each => each.Value) ?? default;
        return group.IsExcluded || group.OptedOutAt is not null ? Reason.NameOf(ReasonCode.Excluded)
            : _mode == JobRecord.DryRun ? JobRecord.DryRun
            : Reason.NameOf(
                bytes < Units.MiB ? ReasonCode.NoFileIo : FreedBytes(group) > bytes / 2 ? ReasonCode.Reclaiming : most);
    }
}

/// <param name="Before">What the kernel had counted by pagetide's first look.</param>
/// <param name="Seen">All since then.</param>
internal sealed record JobParts(JobRecord Before, JobRecord Seen)
{
    /// <param name="saved">What an earlier daemon had recorded of it.</param>
    /// <param name="foundUnixSeconds">When this daemon found it.</param>
    public JobRecord Join(JobRecord? saved, double foundUnixSeconds)
    {
        JobRecord before = saved is null
            ? Before with { StartedUnixSeconds = Math.Round(foundUnixSeconds - Before.Seconds, 3) }
            : saved with
            {
                Mode = Before.LimitHits > saved.LimitHits ? JobRecord.Mixed : saved.Mode,
                LimitHits = JobRecord.Max(saved.LimitHits, Before.LimitHits),
                StalledSeconds = Before.StalledSeconds ?? saved.StalledSeconds,
            };
        return before.WithCostsOf(Seen) with
        {
            Seconds = Math.Round(foundUnixSeconds - before.StartedUnixSeconds + Seen.Seconds, 3),
        };
    }
}
