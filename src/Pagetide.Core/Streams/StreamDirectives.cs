namespace Pagetide.Core.Streams;

internal enum WritebackNeed
{
    /// <summary>There is room, or the disk has all that it can take.</summary>
    None,

    /// <summary>Room is short: go on with the streams that are being written back, and take up old ones.</summary>
    Keep,

    /// <summary>
    /// Dirty pages are nearing the level at which the kernel's flushers start: take up new streams too.
    /// </summary>
    Start,
}

/// <summary>How to treat the streams that fill one pool.</summary>
/// <param name="CapacityBytes">A larger file cannot be read from cache a second time.</param>
internal readonly record struct PoolDirective(PoolId Pool, long CapacityBytes)
{
    public bool IsActive { get; init; }

    /// <summary>Half of its headroom has gone.</summary>
    public bool IsUrgent { get; init; }

    /// <inheritdoc cref="Decision.IsJobGrowing"/>
    public bool IsJobGrowing { get; init; }

    /// <summary>It needs headroom, and no backend had any to give.</summary>
    public bool IsStarved { get; init; }

    /// <summary>No kernel reclaimer can free just this pool, so every stream is worth following.</summary>
    public bool FilesOnly { get; init; }

    /// <summary>Files too large to cache may be dropped without waiting for a request.</summary>
    public bool DropBehind { get; init; }

    /// <inheritdoc cref="Sample.UnhurriedPace"/>
    public Pace Pace { get; init; }

    public WritebackNeed Writeback { get; init; }

    /// <summary>Where a kernel reclaimer works, a file that fits in memory is left to it, and never opened.</summary>
    public bool IsWorthFollowing(long sizeBytes, bool isOutputOrReadOnce) =>
        sizeBytes >= StreamedFile.MinBytes && CapacityBytes > 0
            && (isOutputOrReadOnce || FilesOnly || sizeBytes > CapacityBytes);
}

/// <summary>The standing orders of one tick, for the process scanner and the mount workers. Each has a copy.</summary>
internal sealed class StreamDirectives
{
    public FileScope Scope { get; private set; } = FileScope.Nothing;

    /// <summary>All that file I/O has brought into the cache: the clock by which cached data ages.</summary>
    public long InflowBytes { get; private set; }

    /// <summary>The large files that all workers together have on record.</summary>
    public int FileCount { get; private set; }

    public List<PoolDirective> Pools { get; } = [];

    public void Begin(Settings settings, long inflowBytes, int fileCount)
    {
        (Scope, InflowBytes, FileCount) = (Scope.For(settings), inflowBytes, fileCount);
        Pools.Clear();
    }

    public void CopyTo(StreamDirectives other)
    {
        (other.Scope, other.InflowBytes, other.FileCount) = (Scope, InflowBytes, FileCount);
        other.Pools.Clear();
        other.Pools.AddRange(Pools);
    }

    /// <summary>For a process whose I/O fills all of these. The capacity is zero until each has been sampled.</summary>
    public PoolDirective For(params ReadOnlySpan<PoolId> pools)
    {
        PoolDirective all = new(default, long.MaxValue);
        foreach (PoolId pool in pools)
        {
            PoolDirective one = Find(pool);
            all = new(pool, Math.Min(all.CapacityBytes, one.CapacityBytes))
            {
                IsActive = all.IsActive || one.IsActive,
                IsUrgent = all.IsUrgent || one.IsUrgent,
                IsStarved = all.IsStarved || one.IsStarved,
                FilesOnly = all.FilesOnly || one.FilesOnly,
                DropBehind = all.DropBehind || one.DropBehind,
                Pace = one.Pace,
                Writeback = one.Writeback > all.Writeback ? one.Writeback : all.Writeback,
            };
        }

        return all;
    }

    private PoolDirective Find(PoolId pool)
    {
        foreach (PoolDirective directive in Pools)
        {
            if (directive.Pool == pool)
            {
                return directive;
            }
        }

        return default;
    }
}
