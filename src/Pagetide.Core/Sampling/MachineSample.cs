namespace Pagetide.Core.Sampling;

/// <summary>What the kernel counts only for the whole machine. All but the first two only ever rise.</summary>
internal record struct MachineSample
{
    public long FreeBytes { get; set; }

    /// <summary>File cache, without tmpfs and swap cache.</summary>
    public long CacheBytes { get; set; }

    /// <summary>File cache that any reclaimer has evicted.</summary>
    public long EvictedBytes { get; set; }

    /// <summary>Memory reclaimed at a cgroup's limit or on request, not by kswapd or an allocating task.</summary>
    public long TargetedBytes { get; set; }

    public long RefaultBytes { get; set; }

    public long KswapdRuns { get; set; }

    public long DirectReclaims { get; set; }
}
