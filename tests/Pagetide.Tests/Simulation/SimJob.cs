namespace Pagetide.Tests.Simulation;

/// <summary>A cgroup with a memory limit.</summary>
internal sealed class SimJob(long limitBytes) : SimMemory(PoolId.ForLimit($"/{Guid.NewGuid()}"), limitBytes)
{
    private long _evictedBytes;

    /// <summary>cgroup v1 counts no evictions, and has no reclaim file.</summary>
    public bool IsV1 { get; init; }

    public long RefaultBytes { get; set; }

    public override PoolSample Read() =>
        base.Read() with { EvictedBytes = IsV1 ? null : _evictedBytes, RefaultBytes = RefaultBytes };

    public override long Evict(long bytes)
    {
        long freedBytes = EvictBlocks(bytes);
        _evictedBytes += freedBytes;
        return freedBytes;
    }
}
