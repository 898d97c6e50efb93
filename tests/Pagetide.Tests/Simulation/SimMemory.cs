namespace Pagetide.Tests.Simulation;

/// <summary>What a simulated node and a simulated cgroup have in common.</summary>
internal abstract class SimMemory(PoolId id, long totalBytes)
{
    public PoolId Id => id;

    public long TotalBytes => totalBytes;

    /// <summary>Clean blocks, least recently used first.</summary>
    public LinkedList<Block> Clean { get; } = [];

    public long DirtyBytes { get; set; }

    /// <summary>Anonymous memory and tmpfs.</summary>
    public long AnonymousBytes { get; set; }

    /// <summary>Cache under memory.low.</summary>
    public long ProtectedBytes { get; set; }

    /// <summary>Hits of a limit, or allocations that a node had to pass on to another.</summary>
    public long Overflows { get; set; }

    public virtual long CleanColdBytes => Clean.Count * Block.Bytes;

    public virtual long CacheBytes => CleanColdBytes + DirtyBytes;

    public long FreeBytes => TotalBytes - AnonymousBytes - CacheBytes;

    public virtual PoolSample Read() => new()
    {
        Id = id,
        TotalBytes = TotalBytes,
        FreeBytes = FreeBytes,
        CacheBytes = CacheBytes,
        ColdBytes = CleanColdBytes + DirtyBytes,
        DirtyBytes = DirtyBytes,
        ProtectedBytes = ProtectedBytes,
    };

    /// <summary>Evicts clean cache, coldest first, and returns how much.</summary>
    public virtual long Evict(long bytes) => EvictBlocks(bytes);

    public long EvictBlocks(long bytes)
    {
        long freedBytes = 0;
        for (; freedBytes < bytes && Clean.First is { } oldest; freedBytes += Block.Bytes)
        {
            oldest.Value.Evict(isDrop: false);
        }

        return freedBytes;
    }
}
