namespace Pagetide.Core.Reclaim;

internal enum BackendKind
{
    Node,
    Cgroup,
    Files,
}

/// <summary>Work for nodeN/reclaim, memory.reclaim or memory.force_empty.</summary>
/// <param name="PassBytes">What one write frees however little it asks for, so no smaller piece may be written.</param>
internal readonly record struct ReclaimRequest(BackendKind Backend, PoolId Pool, long Bytes, long PassBytes = 0)
{
    /// <summary>
    /// shrink_lruvec scans this part of a node's cache in one pass (DEF_PRIORITY), and frees all it can.
    /// </summary>
    private const int NodePassesPerCache = 4096;

    /// <summary>The pool's clean cache when this was asked.</summary>
    public long CacheBytes { get; init; }

    public static ReclaimRequest For(BackendKind backend, in PoolSample pool, long bytes)
    {
        long passBytes = backend == BackendKind.Node ? pool.CacheBytes / NodePassesPerCache : 0;
        return new(backend, pool.Id, Math.Max(bytes, passBytes), passBytes) { CacheBytes = pool.CleanBytes };
    }

    /// <summary>How much of the rest to write at once, where the pace allows <paramref name="pacedBytes"/>.</summary>
    public long PieceBytes(long restBytes, long pacedBytes) =>
        Math.Max(PassBytes, pacedBytes) is long bytes && restBytes - bytes >= Math.Max(1, PassBytes)
            ? bytes
            : restBytes;
}

/// <param name="Error">Null if the kernel reported success.</param>
/// <param name="FreedBytes">The least that it is known to have freed.</param>
internal readonly record struct ReclaimResult(ReclaimRequest Request, string? Error, long FreedBytes = 0)
{
    /// <summary>Its slices were spent waiting for other CPUs, so it says nothing of the backend.</summary>
    public bool HadNoTime { get; init; }
}
