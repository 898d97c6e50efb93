namespace Pagetide.Core.Reclaim;

/// <summary>What probing found of the kernel's reclaim files, and what follows for each pool.</summary>
internal readonly record struct KernelSupport
{
    public bool HasNodeReclaim { get; init; }

    /// <summary>vm.min_unmapped_ratio.</summary>
    public long MinUnmappedPercent { get; init; }

    /// <summary>cgroup v2's memory.reclaim, which serves limits, and all nodes at once.</summary>
    public bool HasCgroupReclaim { get; init; }

    /// <summary>cgroup v1's memory.force_empty, which serves limits alone.</summary>
    public bool HasForceEmpty { get; init; }

    /// <summary>The cgroup's file cannot be told not to swap, and there is swap to go to.</summary>
    public bool CgroupCouldSwap { get; init; }

    /// <summary>Under MGLRU, reclaim from a whole node takes cache that memory.low protects.</summary>
    public bool WouldBreakLow { get; init; }

    /// <summary>The kernel hands free memory back to a hypervisor.</summary>
    public bool ReportsFreePages { get; init; }

    /// <summary>MGLRU is on.</summary>
    public bool UsesGenerations { get; init; }

    /// <summary>vm.zone_reclaim_mode is on, so tasks reclaim on their own node before they use another.</summary>
    public bool ReclaimsLocally { get; init; }

    /// <summary>In a group with less, one call could free more than half.</summary>
    public long SmallestCacheBytes { get; init; }

    public int NodeCount { get; init; }

    /// <param name="forbidsSwap">A limit's own settings rule swapping out.</param>
    public bool Serves(BackendKind backend, PoolKind pool, bool forbidsSwap = false) => (backend, pool) switch
    {
        (BackendKind.Cgroup, PoolKind.Group) =>
            (HasCgroupReclaim || HasForceEmpty) && (!CgroupCouldSwap || forbidsSwap),
        (BackendKind.Cgroup, _) => HasCgroupReclaim && !CgroupCouldSwap && !WouldBreakLow,
        (BackendKind.Node, PoolKind.Node) => HasNodeReclaim && !WouldBreakLow,
        _ => false,
    };

    /// <summary>Whether it can be asked just now.</summary>
    /// <param name="anyNode">It may take from the other nodes too.</param>
    public bool CanFree(BackendKind backend, in PoolSample pool, bool anyNode) =>
        Serves(backend, pool.Id.Kind, pool.ForbidsSwap)
        && (backend == BackendKind.Node ? HasEnoughUnmapped(pool)
            : pool.Id.Kind == PoolKind.Group ? pool.CleanBytes >= SmallestCacheBytes
            : anyNode || NodeCount == 1);

    // With less, __node_reclaim frees nothing and then interrupts every CPU.
    private bool HasEnoughUnmapped(in PoolSample node) =>
        node.CacheBytes - node.MappedBytes - node.DirtyBytes > node.TotalBytes / 100 * MinUnmappedPercent;
}
