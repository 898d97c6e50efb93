namespace Pagetide.Core.Policies;

/// <summary>Frees the cache that has spilled into one GPU's memory, where it makes a job's allocations fail.</summary>
internal sealed class GpuGovernor
{
    /// <summary>vm.min_unmapped_ratio, under which a node's reclaim file frees nothing.</summary>
    public static readonly Amount CacheFloor = Amount.OfPercent(1);

    // A backend that cannot aim frees other nodes' cache too, and may never reach this. So each byte that spills pays
    // for only so many bytes of requests, and only for a while.
    private const int UnaimedPerSpilledByte = 4;
    private const double CreditSeconds = 60;

    private Counter _requested;
    private long _cacheBytes;
    private double _creditBytes;

    /// <param name="canAim">A backend can free just this node.</param>
    public Decision Decide(Pool pool, bool canAim, double seconds)
    {
        PoolSample gpu = pool.Memory;
        long spilledBytes = Math.Max(0, gpu.CacheBytes - _cacheBytes);
        _cacheBytes = gpu.CacheBytes;
        _creditBytes = Math.Max(0, (_creditBytes * Math.Exp(-seconds / CreditSeconds))
            + ((double)UnaimedPerSpilledByte * spilledBytes) - _requested.Rise(pool.RequestedBytes));

        ReclaimBudget budget =
            new(gpu with { ColdBytes = gpu.CacheBytes - gpu.MappedBytes, WakeBytes = 0 }, CacheFloor);
        long allowedBytes = (long)Math.Min(PoolGovernor.MaxRequestBytes, canAim ? double.MaxValue : _creditBytes);
        long bytes = Math.Min(budget.Bytes, allowedBytes);
        return bytes < ReclaimBudget.SmallestBytes
            ? new(Reason.NoFileIo(0))
            : new(new(ReasonCode.GpuCache, gpu.CacheBytes, budget.FloorBytes))
            {
                ReclaimBytes = bytes,
                ReclaimableBytes = budget.Bytes,
            };
    }
}
