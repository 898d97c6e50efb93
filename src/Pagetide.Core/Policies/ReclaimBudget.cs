namespace Pagetide.Core.Policies;

/// <summary>The most that may be asked of a pool: its clean, cold, unprotected cache above the floor.</summary>
internal readonly struct ReclaimBudget(PoolSample pool, Amount cacheFloor)
{
    /// <summary>A request under this is not worth a call.</summary>
    public const long SmallestBytes = Units.MiB;

    /// <summary>
    /// Never under kswapd's level either: with less free and file memory than that, the kernel swaps
    /// even under <c>swappiness=0</c>.
    /// </summary>
    public long FloorBytes =>
        Math.Max(cacheFloor.BytesOf(pool.TotalBytes), Math.Min(pool.WakeBytes, pool.TotalBytes / 8));

    public long Bytes
    {
        get
        {
            // The margin covers counters that lag, so that a request never reaches the active list.
            long coldBytes = CleanColdBytes - Math.Min(CleanColdBytes / 8, 64 * Units.MiB);
            long bytes = Math.Min(coldBytes, pool.CacheBytes - FloorBytes);
            return bytes < SmallestBytes ? 0 : bytes;
        }
    }

    /// <summary>Memory is nearly all taken, and little of it by cache.</summary>
    public bool IsShortOfOtherMemory =>
        pool.HeadroomBytes < pool.TotalBytes / 8 && pool.CacheBytes < pool.TotalBytes / 8;

    public Reason NotCache => new(ReasonCode.NotCache, pool.CacheBytes, FloorBytes);

    public Reason OnlyDirty => new(ReasonCode.OnlyDirty, pool.UncleanBytes, pool.CacheBytes);

    /// <summary>Why <see cref="Bytes"/> is zero.</summary>
    public Reason WhyNone =>
        pool.CacheBytes - FloorBytes < SmallestBytes ? NotCache
        : pool.UncleanBytes >= Math.Max(SmallestBytes, pool.ColdBytes / 2) ? OnlyDirty
        : IsShortOfOtherMemory ? NotCache
        : new(ReasonCode.CacheIsHot, CleanColdBytes, SmallestBytes * 8 / 7);

    private long CleanColdBytes => Math.Max(0, pool.ColdBytes - pool.UncleanBytes - pool.ProtectedBytes);
}
