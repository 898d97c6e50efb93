namespace Pagetide.Core.Policies;

internal enum BalloonState
{
    Growing,
    Reached,
    NoCacheLeft,
    AtCgroupLimit,
    CouldSwap,
}

/// <summary>What a node's own figures do not show of the room that a balloon has.</summary>
/// <param name="CgroupRoomBytes">Under the tightest memory limit of the caller. Null without one.</param>
/// <param name="MaySwap">There is swap, and vm.swappiness is not 0.</param>
internal readonly record struct BalloonLimits(long? CgroupRoomBytes, bool MaySwap, bool UsesGenerations);

/// <summary>
/// Frees a node that has no reclaim file. A balloon is anonymous memory bound to the node: once it has taken the free
/// memory, the kernel evicts the oldest cache for it, and all of it is free when the balloon's process ends.
/// </summary>
/// <param name="Bytes">How much more to touch, while it is growing.</param>
internal readonly record struct BalloonStep(BalloonState State, long Bytes = 0)
{
    /// <summary>For the page tables, and for whatever else in the cgroup grows during a step.</summary>
    private const long CgroupMarginBytes = 16 * Units.MiB;

    /// <summary>Twice what cache_trim_mode needs on the inactive list to leave anonymous memory alone.</summary>
    private const long MinInactiveBytes = 32 * Units.MiB;

    public static BalloonStep Next(in PoolSample node, long targetBytes, long heldBytes, in BalloonLimits limits)
    {
        long shortBytes = targetBytes - node.FreeBytes - heldBytes;
        long cacheBytes = FreeMemoryPolicy.BudgetOf(node).Bytes;
        long unswappedBytes = limits.MaySwap ? EvictableBeforeSwap(node, limits.UsesGenerations) : long.MaxValue;
        long roomBytes = limits.CgroupRoomBytes - (limits.CgroupRoomBytes / 64) - CgroupMarginBytes ?? long.MaxValue;

        // Half of what seems to be there, because counters lag and other programs allocate too.
        long evictBytes = Math.Min(shortBytes, Math.Min(cacheBytes, unswappedBytes) / 2);
        long largestBytes = Math.Clamp(node.TotalBytes / 32, 8 * Units.MiB, 512 * Units.MiB);
        long bytes = Math.Min(node.HeadroomBytes + Math.Max(evictBytes, ReclaimBudget.SmallestBytes), largestBytes);
        return shortBytes <= 0 ? new(BalloonState.Reached)
            : cacheBytes == 0 ? new(BalloonState.NoCacheLeft)
            : unswappedBytes < 2 * ReclaimBudget.SmallestBytes ? new(BalloonState.CouldSwap)
            : roomBytes < node.HeadroomBytes + ReclaimBudget.SmallestBytes ? new(BalloonState.AtCgroupLimit)
            : new(BalloonState.Growing, Math.Min(bytes, roomBytes) & -ReclaimBudget.SmallestBytes);
    }

    // The classic LRU spares anonymous memory while the inactive file list outweighs the active one (inactive_is_low).
    // MGLRU evicts whichever is older, at any time.
    private static long EvictableBeforeSwap(in PoolSample node, bool usesGenerations) => usesGenerations
        ? 0
        : node.ColdBytes - node.UncleanBytes - Math.Max(MinInactiveBytes, node.CacheBytes - node.ColdBytes);
}
