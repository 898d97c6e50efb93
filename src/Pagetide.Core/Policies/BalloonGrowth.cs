namespace Pagetide.Core.Policies;

internal enum BalloonState
{
    Growing,
    Reached,
    NothingLeft,
    AtCgroupLimit,
}

/// <param name="Bytes">How much more to touch, while it is growing.</param>
/// <param name="ReadsAgain">It first reads all that it holds, so that it is no colder than hot cache.</param>
internal readonly record struct BalloonStep(BalloonState State, long Bytes = 0, bool ReadsAgain = false);

/// <summary>
/// Frees a node that has no reclaim file. A balloon is memory bound to the node, which the kernel may discard like
/// clean cache. Once it has taken the free memory, the kernel evicts what is older, and all of it is free at its end.
/// </summary>
internal sealed class BalloonGrowth(long targetBytes)
{
    /// <summary>For the page tables, and for whatever else in the cgroup grows during a step.</summary>
    private const long CgroupMarginBytes = 16 * Units.MiB;

    /// <summary>The kernel makes pages active that it has found in use twice, and only then ages hot cache.</summary>
    private const int StepsWithoutGain = 6;

    private (long HeldBytes, long Bytes) _lastStep;
    private long _mostBytes;
    private (int Steps, long Bytes) _sinceGain;

    /// <param name="node">Its cache includes the balloon.</param>
    /// <param name="cgroupRoomBytes">Under the tightest memory limit of the caller. Null without one.</param>
    public BalloonStep Next(in PoolSample node, long heldBytes, bool hasSlabToFree, long? cgroupRoomBytes)
    {
        long shortBytes = targetBytes - node.FreeBytes - heldBytes;
        long roomBytes = cgroupRoomBytes - (cgroupRoomBytes / 64) - CgroupMarginBytes ?? long.MaxValue;
        long cacheBytes = node.CacheBytes - heldBytes - node.MappedBytes - node.UncleanBytes - node.ProtectedBytes;
        if (heldBytes >= _mostBytes + ReclaimBudget.SmallestBytes)
        {
            (_mostBytes, _sinceGain) = (heldBytes, default);
        }

        // The kernel shrinks slab in step with what it scans, so that takes a whole turnover of the balloon.
        bool isStalled = _sinceGain.Steps >= StepsWithoutGain && (!hasSlabToFree || _sinceGain.Bytes > heldBytes);
        BalloonState state = shortBytes <= 0 ? BalloonState.Reached
            : isStalled || (cacheBytes < ReclaimBudget.SmallestBytes && !hasSlabToFree) ? BalloonState.NothingLeft
            : roomBytes < node.HeadroomBytes + ReclaimBudget.SmallestBytes ? BalloonState.AtCgroupLimit
            : BalloonState.Growing;
        if (state != BalloonState.Growing)
        {
            return new(state);
        }

        bool hasLostPages = heldBytes < _lastStep.HeldBytes + (_lastStep.Bytes * 3 / 4);
        long largestBytes = Math.Clamp(node.TotalBytes / 32, 8 * Units.MiB, 512 * Units.MiB);
        long wantedBytes = hasLostPages ? largestBytes : node.HeadroomBytes + shortBytes + ReclaimBudget.SmallestBytes;
        long bytes = Math.Min(Math.Min(wantedBytes, largestBytes), roomBytes) & -ReclaimBudget.SmallestBytes;
        (_lastStep, _sinceGain) = ((heldBytes, bytes), (_sinceGain.Steps + 1, _sinceGain.Bytes + bytes));
        return new(state, bytes, ReadsAgain: hasLostPages && _sinceGain.Steps <= StepsWithoutGain);
    }
}
