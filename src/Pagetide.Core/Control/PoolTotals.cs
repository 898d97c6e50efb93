namespace Pagetide.Core.Control;

/// <summary>The memory of one limit, or of all the nodes together.</summary>
internal struct PoolTotals
{
    public long TotalBytes;
    public long FreeBytes;
    public long CapacityBytes;
    public long CacheBytes;
    public long ColdBytes;
    public long LargestCacheBytes;
    public long EvictedBytes;
    public long MissedBytes;
    public bool IsFull;

    /// <summary>Adds up the nodes in which cache belongs.</summary>
    public static PoolTotals Of(List<Pool> pools)
    {
        PoolTotals totals = default;
        foreach (Pool pool in pools)
        {
            totals = pool.IsNode && !pool.Memory.IsGpu ? totals.With(pool) : totals;
        }

        return totals;
    }

    public readonly PoolTotals With(Pool pool)
    {
        PoolSample memory = pool.Memory;
        return new()
        {
            TotalBytes = TotalBytes + memory.TotalBytes,
            FreeBytes = FreeBytes + memory.FreeBytes,
            CapacityBytes = CapacityBytes + memory.CapacityBytes,
            CacheBytes = CacheBytes + memory.CacheBytes,
            ColdBytes = ColdBytes + memory.ColdBytes,
            LargestCacheBytes = Math.Max(LargestCacheBytes, memory.CacheBytes),
            EvictedBytes = EvictedBytes + pool.EvictedBytes,
            MissedBytes = MissedBytes + pool.Streams.MissedBytes,
            IsFull = IsFull || memory.HeadroomBytes < memory.TotalBytes / 16,
        };
    }
}
