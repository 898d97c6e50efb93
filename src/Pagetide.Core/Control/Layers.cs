namespace Pagetide.Core.Control;

/// <summary>What keeps one pool's reclaim away from its jobs.</summary>
internal enum Layer
{
    None,

    /// <summary>kswapd chooses and frees, on the spare CPUs.</summary>
    Steering,

    /// <summary>The kernel chooses, and pagetide has it free ahead of time.</summary>
    Kernel,

    /// <summary>pagetide drops the oldest of what it has seen come in.</summary>
    Files,
}

internal static class Layers
{
    /// <summary>It goes by what the kernel offers, and never by how a backend's last request went.</summary>
    /// <param name="forbidsSwap">A limit's own settings rule swapping out.</param>
    public static Layer Of(PoolKind pool, bool forbidsSwap, bool hasGpu, Sample sample, Settings settings)
    {
        bool Serves(BackendKind backend) =>
            settings.Allows(backend) && sample.Support.Serves(backend, pool, forbidsSwap);

        // kswapd sleeps through a job's limit, a GPU's free memory, and the room that make-room is to keep.
        bool isForKswapd =
            pool != PoolKind.Limit && !hasGpu && settings is { MakeRoom: false, Policy: PolicyKind.Adaptive };
        bool isLeftToKswapd = isForKswapd && sample.Placement.IsSpare && settings.Backend != BackendKind.Files
            && (settings.Steer || settings.Confine);

        // The hypervisor would take the headroom back every two seconds, and stop jobs for up to 20 ms while it does.
        bool isHeadroomCostly = isLeftToKswapd && sample.Support.ReportsFreePages && settings.Backend is null;

        // Under MGLRU the root cgroup gives most from the caller's node, which then loses new cache before others' old.
        bool isCgroupUneven = isForKswapd && sample.Support is { UsesGenerations: true, NodeCount: > 1 }
            && settings.Backend is null;
        bool isServed = Serves(BackendKind.Node) || (Serves(BackendKind.Cgroup) && !isCgroupUneven);
        return isServed && !isHeadroomCostly ? Layer.Kernel
            : isLeftToKswapd ? Layer.Steering
            : settings.Allows(BackendKind.Files) ? Layer.Files
            : Layer.None;
    }
}
