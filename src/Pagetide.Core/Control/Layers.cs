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

        // The hypervisor would take the headroom back every two seconds, and stop jobs for up to 20 ms while it does.
        bool isDefault = IsForKswapd(pool, hasGpu, settings) && settings.Backend is null;
        if (isDefault && sample.Support.ReportsFreePages && (settings.Steer || settings.Confine))
        {
            return Layer.Steering;
        }

        // Under MGLRU the root cgroup gives most from the caller's node, which then loses new cache before others' old.
        bool isCgroupUneven = isDefault && sample.Support is { UsesGenerations: true, NodeCount: > 1 };
        return Serves(BackendKind.Node) || (Serves(BackendKind.Cgroup) && !isCgroupUneven) ? Layer.Kernel
            : IsLeftToKswapd(pool, hasGpu, sample, settings) ? Layer.Steering
            : settings.Allows(BackendKind.Files) ? Layer.Files
            : Layer.None;
    }

    /// <summary>Whatever pagetide does not free, kswapd does on the spare CPUs.</summary>
    public static bool IsLeftToKswapd(PoolKind pool, bool hasGpu, Sample sample, Settings settings) =>
        IsForKswapd(pool, hasGpu, settings) && sample.Placement.IsSpare && settings.Backend != BackendKind.Files
        && (settings.Steer || settings.Confine);

    // kswapd sleeps through a job's limit, a GPU's free memory, and the room that make-room is to keep.
    private static bool IsForKswapd(PoolKind pool, bool hasGpu, Settings settings) =>
        pool != PoolKind.Limit && !hasGpu && settings is { MakeRoom: false, Policy: PolicyKind.Adaptive };
}
