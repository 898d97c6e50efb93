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

    /// <summary>From 5.8, <see cref="EvictedBytes"/> includes reclaim at a cgroup's limit.</summary>
    public bool CountsLimits { get; set; }

    public long RefaultBytes { get; set; }

    public long DirtiedBytes { get; set; }

    public long KswapdRuns { get; set; }

    public long DirectReclaims { get; set; }

    /// <summary>What kswapd has reclaimed.</summary>
    public long KswapdBytes { get; set; }

    /// <summary>What tasks have had to reclaim for themselves.</summary>
    public long DirectBytes { get; set; }
}
