namespace Pagetide.Core.Reclaim;

/// <summary>Where a kernel reclaimer would take cache from, if asked on behalf of one pool.</summary>
internal enum ReclaimScope
{
    None,

    /// <summary>Every node at once.</summary>
    Machine,

    Pool,
}

/// <summary>What probing found of the kernel's reclaim files, and what follows for each pool.</summary>
internal readonly record struct KernelSupport
{
    public bool HasNodeReclaim { get; init; }

    /// <summary>vm.min_unmapped_ratio.</summary>
    public long MinUnmappedPercent { get; init; }

    public bool HasCgroupReclaim { get; init; }

    /// <summary>memory.reclaim lacks swappiness=, and there is swap to go to.</summary>
    public bool CgroupCouldSwap { get; init; }

    /// <summary>Under MGLRU, reclaim from a whole node takes cache that memory.low protects.</summary>
    public bool WouldBreakLow { get; init; }

    public int NodeCount { get; init; }

    public ReclaimScope ScopeOf(BackendKind backend, in PoolSample pool) => (backend, pool.Id.Kind) switch
    {
        (_, PoolKind.Node) when WouldBreakLow => ReclaimScope.None,
        (BackendKind.Node, PoolKind.Node) when HasNodeReclaim && HasEnoughUnmapped(pool) => ReclaimScope.Pool,
        (BackendKind.Cgroup, PoolKind.Node) when HasCgroupReclaim && !CgroupCouldSwap =>
            NodeCount == 1 ? ReclaimScope.Pool : ReclaimScope.Machine,
        (BackendKind.Cgroup, PoolKind.Limit) when HasCgroupReclaim && (!CgroupCouldSwap || pool.ForbidsSwap) =>
            ReclaimScope.Pool,
        _ => ReclaimScope.None,
    };

    // With less, __node_reclaim frees nothing and then interrupts every CPU.
    private bool HasEnoughUnmapped(in PoolSample node) =>
        node.CacheBytes - node.MappedBytes - node.DirtyBytes > node.TotalBytes / 100 * MinUnmappedPercent;
}
