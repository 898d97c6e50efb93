namespace Pagetide.Core.Streams;

/// <summary>Asks one mount's worker to drop streamed data from a pool.</summary>
/// <param name="AnyNode">Data that was read on another node will do.</param>
/// <param name="KnownMisses">The mount's <see cref="MountSummary.Misses"/> when this was decided.</param>
internal readonly record struct DropRequest(
    long Serial, long Device, PoolId Pool, long Bytes, bool SpentOnly, bool AnyNode, long KnownMisses)
{
    public bool Accepts(PoolId pool, DropCandidate candidate) =>
        (candidate.IsSpent || !SpentOnly) && (pool == Pool || (AnyNode && pool.Kind == PoolKind.Node));
}

/// <summary>The controller's side of the files backend: adds up the workers' summaries, and picks one to ask.</summary>
internal sealed class DropScheduler
{
    private const double RandomCoveredSeconds = 0.05;

    /// <summary>Two reads that happen to adjoin start readahead, which newer kernels let run to twice 8 MiB.</summary>
    private const long ReadaheadBytes = 16 * Units.MiB;

    /// <summary>Time for a script to remove one file and start its next program.</summary>
    private static readonly TimeSpan NextFileWithin = TimeSpan.FromMilliseconds(300);

    private long _serial;
    private TimeSpan? _hadOpenFileAt;

    public StreamCounts Total { get; private set; }

    public int FileCount { get; private set; }

    /// <summary>The last of the followed files has just been closed, and its job may go on to another.</summary>
    public bool IsBetweenFiles { get; private set; }

    /// <summary>Returns the bytes dropped since the last tick, which no kernel counter shows.</summary>
    public long Account(Sample sample, List<Pool> pools)
    {
        long droppedBefore = Total.DroppedBytes;
        FileCount = 0;
        foreach (MountSummary mount in sample.Mounts)
        {
            Total += mount.Total;
            FileCount += mount.FileCount;
        }

        bool hasOpenFile = sample.Mounts.Exists(static mount => mount.OpenFileCount > 0);
        _hadOpenFileAt = hasOpenFile ? sample.Time : _hadOpenFileAt;
        IsBetweenFiles = !hasOpenFile && sample.Time - _hadOpenFileAt < NextFileWithin;
        foreach (Pool pool in pools)
        {
            bool isPending = false;
            pool.Streams = default;
            foreach (MountSummary mount in sample.Mounts)
            {
                pool.Streams += mount.Counts.GetValueOrDefault(pool.Id);
                isPending |= pool.PendingDrop is DropRequest drop && drop.Device == mount.Mount.Device
                    && drop.Serial > mount.ServedSerial && mount.BusyFor <= MountSummary.SlowAfter;
            }

            pool.PendingDrop = isPending ? pool.PendingDrop : null;
        }

        return Total.DroppedBytes - droppedBefore;
    }

    /// <summary>Asks the mount whose data the pool will miss least. False if none has any.</summary>
    public bool TryRequest(Pool pool, Sample sample, bool spentOnly, List<DropRequest> requests)
    {
        // Data that was read on another node may have spilled to this one, but makes no room for a job here.
        bool anyNode = pool.Decision is { AnyNode: true, Reason.Code: not ReasonCode.MakingRoom } && pool.IsNode;
        DropRequest request = new(_serial + 1, 0, pool.Id, pool.Decision.ReclaimBytes, spentOnly, anyNode, 0);
        DropCandidate? best = null;
        foreach (MountSummary mount in sample.Mounts)
        {
            foreach ((PoolId id, DropCandidate candidate) in mount.Candidates)
            {
                if (mount.BusyFor <= MountSummary.SlowAfter && request.Accepts(id, candidate) && candidate.Beats(best))
                {
                    (best, request) =
                        (candidate, request with { Device = mount.Mount.Device, KnownMisses = mount.Misses });
                }
            }
        }

        request = best is DropCandidate chosen ? request with { Bytes = BytesToDrop(pool, chosen) } : request;

        // Output that has yet to be read back would be read from the disk, so the reader's own data is worth a wait.
        bool isWorthWaiting = best?.Rank != DropRank.ReadBack && !pool.Decision.IsUrgent
            && sample.Mounts.Exists(static mount => mount.IsReadingBack);
        if (best is not null && request.Bytes > 0 && !isWorthWaiting)
        {
            (_serial, pool.PendingDrop) = (request.Serial, request);
            pool.RequestedBytes += request.Bytes;
            requests.Add(request);
        }

        return best is not null;
    }

    /// <summary>Less than the pool asks for, where the job may have to read again what is dropped.</summary>
    private static long BytesToDrop(Pool pool, DropCandidate candidate)
    {
        (long bytes, long headroomBytes) = (pool.Decision.ReclaimBytes, pool.Memory.HeadroomBytes);

        // Under random reads every byte of headroom is a byte of cache lost, so only the minimum is kept.
        if (candidate.Rank == DropRank.Random)
        {
            long neededBytes = Math.Max(
                Math.Max(pool.Decision.TargetBytes / 8, ReadaheadBytes),
                (long)(pool.Flow.BytesPerSecond * RandomCoveredSeconds));
            bytes = Math.Min(bytes, neededBytes - headroomBytes);
        }

        // So it is, less surely, with closed output, which the job may read back.
        if (candidate.IsClosedOutput && pool.Decision is { IsUrgent: false, Reason.Code: ReasonCode.Reclaiming })
        {
            bytes = Math.Min(bytes, (pool.Decision.TargetBytes / 4 * 3) - headroomBytes);
        }

        return bytes;
    }
}
