namespace Pagetide.Tests.Simulation;

/// <summary>A cgroup with a memory limit.</summary>
internal sealed class SimJob(long limitBytes) : SimMemory(PoolId.ForGroup($"/{Guid.NewGuid()}"), limitBytes)
{
    /// <summary>Linux 5.10 counted 50 to 100 for each MiB that it evicted.</summary>
    private const int HitsPerBlock = 50;

    private long _evictedBytes;

    /// <summary>cgroup v1 counts no evictions and no refaults.</summary>
    public bool IsV1 { get; init; }

    /// <summary>As under MGLRU, where another step reads the data again.</summary>
    public bool HidesRefaults { get; init; }

    public long RefaultBytes { get; set; }

    /// <summary>Its processes have it in their environment.</summary>
    public ProcessEnvironment Environment { get; set; }

    /// <summary>How often its files have been read.</summary>
    public int Readings { get; private set; }

    /// <summary>Its cache is charged to a step below it, which has the protection.</summary>
    public string StepPath => Id.Name + "/step";

    public void Fill(bool isStep, Reading reading, ref CgroupSample sample)
    {
        Readings++;
        sample.UsedBytes = TotalBytes - FreeBytes;
        sample = reading == Reading.Usage ? sample : sample with
        {
            IsV2 = !IsV1,
            UsedAtFiguresBytes = sample.UsedBytes,
            CacheBytes = CacheBytes,
            ColdBytes = CleanColdBytes + DirtyBytes,
            DirtyBytes = DirtyBytes,
            OwnBytes = AnonymousBytes,
            Hits = isStep ? 0 : HitsPerBlock * Overflows,
            EvictedBytes = IsV1 ? null : _evictedBytes,
            RefaultBytes = IsV1 ? null : HidesRefaults ? 0 : RefaultBytes,
            LimitBytes = isStep ? null : TotalBytes,
            LowBytes = isStep ? ProtectedBytes : 0,
        };
    }

    public override long Evict(long bytes)
    {
        long freedBytes = EvictBlocks(bytes);
        _evictedBytes += freedBytes;
        return freedBytes;
    }
}
