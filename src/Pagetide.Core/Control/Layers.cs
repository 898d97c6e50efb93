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

/// <summary>Chooses by what the kernel offers, and never by how a backend's last request went.</summary>
internal static class Layers
{
    /// <returns>Also whether a steered kswapd frees whatever that layer does not, by default.</returns>
    public static (Layer Layer, bool HasSteeredKswapd) OfNodes(bool hasGpu, Sample sample, Settings settings)
    {
        KernelSupport support = sample.Support;
        bool Serves(BackendKind backend) => settings.Allows(backend) && support.Serves(backend, PoolKind.Node);

        // kswapd sleeps through a GPU's free memory, the room that make-room keeps, and tasks' own zone reclaim.
        bool isForKswapd =
            !hasGpu && !support.ReclaimsLocally && settings is { MakeRoom: false, Policy: PolicyKind.Adaptive };
        bool maySteer = isForKswapd && (settings.Steer || settings.Confine) && settings.Backend != BackendKind.Files;
        bool isSteered = maySteer && sample.Placement.IsSpare;
        bool isDefault = settings.Backend is null;

        // The root cgroup cannot aim at a node. Under MGLRU it gives most from the caller's, which then loses new
        // cache before the others' old.
        bool isCgroupUneven = isDefault && support.NodeCount > 1
            && (support.ReclaimsLocally || (isForKswapd && support.UsesGenerations));

        // A hypervisor would take the headroom back every two seconds, and stop jobs for up to 20 ms while it does.
        Layer layer = isDefault && maySteer && support.ReportsFreePages ? Layer.Steering
            : Serves(BackendKind.Node) || (Serves(BackendKind.Cgroup) && !isCgroupUneven) ? Layer.Kernel
            : isSteered ? Layer.Steering
            : FilesOrNone(settings);
        return (layer, isDefault && isSteered);
    }

    /// <param name="isCommandsOwn">
    /// Under <c>exec</c> the kernel is asked only for a group that is all the command's.
    /// </param>
    public static Layer OfGroup(in PoolSample memory, bool isCommandsOwn, Sample sample, Settings settings) =>
        (settings.Allows(BackendKind.Cgroup) || (settings.IsHelper && isCommandsOwn))
        && sample.Support.Serves(BackendKind.Cgroup, PoolKind.Group, memory.ForbidsSwap)
        && !(memory.CapBytes < sample.Support.SmallestCacheBytes)
            ? Layer.Kernel
            : FilesOrNone(settings);

    private static Layer FilesOrNone(Settings settings) =>
        settings.Allows(BackendKind.Files) ? Layer.Files : Layer.None;
}
