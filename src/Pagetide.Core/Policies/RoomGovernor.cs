namespace Pagetide.Core.Policies;

/// <summary>
/// <c>make-room</c> for one node: keeps headroom for jobs' own allocations, which would otherwise go to another node
/// or wait for reclaim. A job gives no notice, so the least headroom is kept even while nothing allocates.
/// </summary>
internal sealed class RoomGovernor
{
    /// <summary>Longer than for I/O: threads that touch new memory are faster together than reclaim.</summary>
    private const double CoveredSeconds = 1;

    private Counter _anonymous;

    public Flow Allocations { get; } = new();

    /// <summary>Null unless allocations need more than file I/O does.</summary>
    /// <param name="isPaused">Evicted data is being read again, so headroom is kept only for a job that grows.</param>
    public Decision? Decide(in Decision forIo, in PoolSample node, Tuning tuning, bool isPaused, double seconds)
    {
        Allocations.Add(new(_anonymous.Change(node.AnonymousBytes)), seconds);
        double aheadBytes = Allocations.IsActive ? Allocations.BytesPerSecond * CoveredSeconds : 0;
        long minBytes = tuning.MinHeadroom?.BytesOf(node.TotalBytes)
            ?? Math.Clamp(node.TotalBytes / 8, 16 * Units.MiB, 256 * Units.MiB);

        // The job may stop growing at any moment, and MGLRU does not show what is hot. That is the last to be evicted,
        // so half of the memory that the job has left stays cache.
        long halfOfRestBytes = Math.Max(minBytes, (node.HeadroomBytes + node.CacheBytes) / 2);
        long targetBytes = Math.Min(
            tuning.MaxHeadroom.BytesOf(node.TotalBytes), (long)Math.Min(halfOfRestBytes, minBytes + aheadBytes));
        long budgetBytes = new ReclaimBudget(node, tuning.CacheFloor).Bytes;
        if (node.HeadroomBytes >= targetBytes || budgetBytes == 0
            || (!Allocations.IsActive && (isPaused || forIo.ReclaimBytes > 0)))
        {
            return null;
        }

        return forIo with
        {
            Reason = new(ReasonCode.MakingRoom, node.HeadroomBytes, targetBytes),
            ReclaimBytes = Math.Min(budgetBytes, PoolGovernor.RequestBytes(node.HeadroomBytes, targetBytes)),
            ShortBytes = Math.Min(budgetBytes, targetBytes - node.HeadroomBytes),
            TargetBytes = Math.Max(targetBytes, forIo.TargetBytes),
            IsUrgent = forIo.IsUrgent || Allocations.IsActive,
        };
    }
}
