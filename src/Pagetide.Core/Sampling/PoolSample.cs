namespace Pagetide.Core.Sampling;

/// <summary>One pool's memory at one moment.</summary>
internal record struct PoolSample
{
    public PoolId Id { get; set; }

    /// <summary>Zero for a group that has only a cap.</summary>
    public long TotalBytes { get; set; }

    public long FreeBytes { get; set; }

    /// <summary>
    /// The free memory at which the kernel starts to reclaim: kswapd's level on a node, zero under a limit.
    /// </summary>
    public long WakeBytes { get; set; }

    /// <summary>File cache, without tmpfs.</summary>
    public long CacheBytes { get; set; }

    /// <summary>The part of the cache that the kernel would evict first, clean or not.</summary>
    public long ColdBytes { get; set; }

    public long DirtyBytes { get; set; }

    public long WritebackBytes { get; set; }

    public long MappedBytes { get; set; }

    /// <summary>What programs have allocated on a node, tmpfs included.</summary>
    public long AnonymousBytes { get; set; }

    /// <summary>A node that is known to be a GPU's memory.</summary>
    public bool IsGpu { get; set; }

    /// <summary>Cache under a cgroup's memory.min or memory.low.</summary>
    public long ProtectedBytes { get; set; }

    /// <summary>A limited cgroup whose own settings rule swapping out.</summary>
    public bool ForbidsSwap { get; set; }

    public long? CapBytes { get; set; }

    /// <summary>What counts towards a cap: cache, dentries and inodes.</summary>
    public long CappedBytes { get; set; }

    public readonly long HeadroomBytes => Math.Max(0, FreeBytes - WakeBytes);

    public readonly long UncleanBytes => DirtyBytes + WritebackBytes;

    /// <summary>The most file data that the pool could hold beside what else is in it.</summary>
    public readonly long CapacityBytes => Math.Max(0, FreeBytes - WakeBytes + CacheBytes);

    public readonly bool IsFull => HeadroomBytes < TotalBytes / 16;

    /// <summary>Adds a node. One that is under its watermark takes nothing from the others' headroom.</summary>
    public readonly PoolSample With(in PoolSample node) => this with
    {
        TotalBytes = TotalBytes + node.TotalBytes,
        FreeBytes = FreeBytes + node.FreeBytes,
        WakeBytes = WakeBytes + Math.Min(node.WakeBytes, node.FreeBytes),
        CacheBytes = CacheBytes + node.CacheBytes,
        ColdBytes = ColdBytes + node.ColdBytes,
        DirtyBytes = DirtyBytes + node.DirtyBytes,
        WritebackBytes = WritebackBytes + node.WritebackBytes,
        MappedBytes = MappedBytes + node.MappedBytes,
        ProtectedBytes = ProtectedBytes + node.ProtectedBytes,
    };

    /// <summary>
    /// The size past which data surely does not fit. Up to an eighth of memory can be free without showing: the
    /// CPUs' own free lists are in no figure, and each request of reclaim fills one.
    /// </summary>
    public static long WithUnseen(long capacityBytes) => capacityBytes + (capacityBytes / 8);

    /// <summary>A group has no limit, or reaches its cap before it.</summary>
    public readonly bool IsCapTighter => TotalBytes == 0 || CapBytes < CapacityBytes;

    public readonly long CleanBytes => Math.Max(0, CacheBytes - UncleanBytes);
}
