namespace Pagetide.Tests.Simulation;

/// <summary>A cgroup with a memory limit.</summary>
internal sealed class SimJob(long limitBytes) : SimMemory(PoolId.ForLimit($"/{Guid.NewGuid()}"), limitBytes)
{
    /// <summary>Linux 5.10 counted 50 to 100 for each MiB that it evicted.</summary>
    private const int HitsPerBlock = 50;

    private long _evictedBytes;

    /// <summary>cgroup v1 counts no evictions and no refaults.</summary>
    public bool IsV1 { get; init; }

    public long RefaultBytes { get; set; }

    public override PoolSample Read() => base.Read() with
    {
        Hits = HitsPerBlock * Overflows,
        EvictedBytes = IsV1 ? null : _evictedBytes,
        RefaultBytes = IsV1 ? null : RefaultBytes,
    };

    public override long Evict(long bytes)
    {
        long freedBytes = EvictBlocks(bytes);
        _evictedBytes += freedBytes;
        return freedBytes;
    }
}
