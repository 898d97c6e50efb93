namespace Pagetide.Core.Jobs;

/// <summary>A cgroup's figures at one moment. Counts are since it was made, and null where there is none.</summary>
internal readonly record struct JobCounters(long MemoryBytes, long CacheBytes)
{
    public long? LimitBytes { get; init; }

    public long? EvictedBytes { get; init; }

    public long? Hits { get; init; }

    public double? StalledSeconds { get; init; }

    public long? RefaultBytes { get; init; }
}

/// <summary>The harms of jobs, added up for the metrics.</summary>
internal readonly record struct JobTotals(
    double Seconds, long? IoBytes, long? LimitHits, double? StalledSeconds, long? RereadBytes, double? KswapdSeconds)
{
    public JobTotals Add(JobRecord before, JobRecord after) => new(
        Seconds + after.Seconds - before.Seconds,
        JobRecord.Sum(IoBytes, after.IoBytes - (before.IoBytes ?? 0)),
        JobRecord.Sum(LimitHits, after.LimitHits - (before.LimitHits ?? 0)),
        JobRecord.Sum(StalledSeconds, after.StalledSeconds - (before.StalledSeconds ?? 0)),
        JobRecord.Sum(RereadBytes, after.RereadBytes - (before.RereadBytes ?? 0)),
        JobRecord.Sum(KswapdSeconds, after.KswapdSeconds - (before.KswapdSeconds ?? 0)));
}

/// <summary>Keeps one job's record up to date from its counters, and says when to read them next.</summary>
/// <param name="last">The counters that the record already holds.</param>
internal sealed class JobAccount(JobRecord record, JobCounters last, TimeSpan foundAt)
{
    /// <summary>A unit without a limit is no job unless it does this much I/O.</summary>
    private const long NoticeableBytes = 64 * Units.MiB;

    /// <summary>Drops are reported a moment after the cache has fallen. A larger fall is a deleted file.</summary>
    private const long LargestSkewBytes = 64 * Units.MiB;

    /// <summary>The kernel counts in batches for each CPU, so a smaller fall may be none.</summary>
    private const long SmallestDeletionBytes = 16 * Units.MiB;

    /// <summary>A job's counts go with its cgroup, so what it does in this long at its end can be missed.</summary>
    private static readonly TimeSpan BusyInterval = TimeSpan.FromMilliseconds(50);

    /// <summary>A cgroup gets its limit and its first process a moment after it is made.</summary>
    private static readonly TimeSpan FirstInterval = TimeSpan.FromMilliseconds(4);

    private readonly TimeSpan _foundAt = foundAt;
    private readonly Dictionary<ReasonCode, long> _ioBytesByReason = [];
    private JobCounters _last = last;
    private Served _own;
    private Served _nodes;
    private long _skewBytes;
    private TimeSpan _readAt;
    private TimeSpan _movedAt = foundAt;

    public JobRecord Record { get; set; } = record;

    public bool IsWorthRecording => Record.Kind switch
    {
        _ when Record.CacheLimitBytes is not null => true,

        // Each pod has a container that only holds its namespaces, and has no name.
        JobKinds.Container when JobKinds.IsInPod(Record.Cgroup) =>
            Record.Pod is not null || Record.IoBytes >= NoticeableBytes,
        JobKinds.Cgroup => Record.LimitBytes is not null,
        JobKinds.Unit => Record.LimitBytes is not null || Record.IoBytes >= NoticeableBytes,
        _ => true,
    };

    /// <param name="group">The job's cgroup, or one below it.</param>
    public void Note(string group, in Served served, TimeSpan now)
    {
        // A step's limit sees the same growth as its job's.
        _own += group == Record.Cgroup ? served : served with { GrownBytes = 0 };
        _movedAt = now;
    }

    public void NoteNodes(in Served served) => _nodes += served;

    /// <summary>The longer a job has been quiet, and the more there are, the less often it is read.</summary>
    public TimeSpan DueAt(bool isUnderIo, int jobCount)
    {
        TimeSpan longest = TimeSpan.FromSeconds(isUnderIo ? 0.5 + (jobCount * 0.02) : 10 + (jobCount * 0.5));
        TimeSpan shortest = Times.Min(BusyInterval, Times.Max(FirstInterval, (_readAt - _foundAt) / 2));
        return _readAt + Times.Max(shortest, Times.Min(longest, (_readAt - _movedAt) / 2));
    }

    /// <summary>Reading it a little early lets quiet jobs share a wake-up.</summary>
    public bool IsNearlyDue(TimeSpan now, bool isUnderIo, int jobCount) =>
        now - _readAt >= (DueAt(isUnderIo, jobCount) - _readAt) * 2 / 3;

    /// <param name="kswapdSeconds">On its CPUs since the last call. Null if it has no CPUs of its own.</param>
    /// <param name="read">Null for a cgroup without the memory controller.</param>
    public void Add(JobCounters? read, double? kswapdSeconds, string mode, TimeSpan now, double unixSeconds)
    {
        if (read is not JobCounters counters)
        {
            (_readAt, Record) = (now, Until(unixSeconds));
            return;
        }

        long? ioBytes = IoBytesSinceLast(counters);
        long? hits = Rise(_last.Hits, counters.Hits);
        long? rereadBytes = JobRecord.Sum(
            Rise(_last.RefaultBytes, counters.RefaultBytes), _own.RereadBytes > 0 ? _own.RereadBytes : null);
        (_readAt, _movedAt) = (now, ioBytes >= Units.MiB || hits > 0 ? now : _movedAt);

        // Where its limit was not the one to run short, it has a share in what was freed on the nodes.
        bool isOwn = _own.Reason > ReasonCode.EnoughHeadroom || _nodes.Reason == default;
        double nodeShare = isOwn ? 0 : Math.Min(1, (ioBytes ?? 0) / Math.Max(1.0, _nodes.GrownBytes));
        ReasonCode reason = isOwn ? _own.Reason : _nodes.Reason;
        _ioBytesByReason[reason] = _ioBytesByReason.GetValueOrDefault(reason) + (ioBytes ?? _own.DroppedBytes);
        Record = Until(unixSeconds) with
        {
            Mode = Record.Mode == mode ? mode : JobRecord.Mixed,
            LimitBytes = counters.LimitBytes ?? Record.LimitBytes,
            PeakMemoryBytes = JobRecord.Max(Record.PeakMemoryBytes, counters.MemoryBytes),
            PeakCacheBytes = JobRecord.Max(Record.PeakCacheBytes, counters.CacheBytes),
            IoBytes = JobRecord.Sum(Record.IoBytes, ioBytes),
            LimitHits = JobRecord.Sum(Record.LimitHits, hits),
            StalledSeconds = Rounded(Record.StalledSeconds, Rise(_last.StalledSeconds, counters.StalledSeconds)),
            RereadBytes = JobRecord.Sum(Record.RereadBytes, rereadBytes),
            KswapdSeconds = Rounded(Record.KswapdSeconds, kswapdSeconds),
            FreedBytes = Record.FreedBytes + _own.EvictedBytes + _own.DroppedBytes
                + (long)(nodeShare * _nodes.EvictedBytes),
        };
        Record = Record with { Reason = Why(mode) };
        (_last, _own, _nodes) = (counters, default, default);
    }

    public JobRecord Until(double unixSeconds) =>
        Record with { Seconds = Math.Max(Record.Seconds, Math.Round(unixSeconds - Record.StartedUnixSeconds, 3)) };

    private static T? Rise<T>(T? before, T? after)
        where T : struct, System.Numerics.INumber<T> => after is T now ? T.Max(T.Zero, now - (before ?? T.Zero)) : null;

    private static double? Rounded(double? seconds, double? moreSeconds) =>
        JobRecord.Sum(seconds, moreSeconds) is double sum ? Math.Round(sum, 6) : null;

    // cgroup v1 counts no evictions, so there it is known only under a limit, as the controller has worked it out.
    private long? IoBytesSinceLast(in JobCounters counters)
    {
        long? evictedBytes = Rise(_last.EvictedBytes, counters.EvictedBytes);
        long netBytes = counters.CacheBytes - _last.CacheBytes + _own.DroppedBytes + _skewBytes + (evictedBytes ?? 0);
        _skewBytes = evictedBytes is null || netBytes < -LargestSkewBytes ? 0 : Math.Min(netBytes, 0) * 7 / 8;

        // A deleted file hides the growth before it, but what was evicted made room for that.
        long ioBytes = netBytes < -SmallestDeletionBytes ? evictedBytes ?? 0 : Math.Max(0, netBytes);
        return evictedBytes is not null ? ioBytes
            : counters.LimitBytes is null ? null
            : _own.GrownBytes > 0 ? _own.GrownBytes : ioBytes;
    }

    private string Why(string mode)
    {
        (ReasonCode most, long bytes) = _ioBytesByReason.Where(each => each.Key > ReasonCode.NoFileIo)
            .DefaultIfEmpty().MaxBy(each => each.Value);
        return mode == JobRecord.DryRun ? JobRecord.DryRun
            : bytes >= Units.MiB ? Reason.NameOf(Record.FreedBytes > bytes / 2 ? ReasonCode.Reclaiming : most)
            : Record.Reason;
    }
}
