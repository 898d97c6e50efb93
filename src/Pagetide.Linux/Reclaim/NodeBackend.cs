using Pagetide.Core.Backends;
using Pagetide.Core.Sampling;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Native;

namespace Pagetide.Linux.Reclaim;

/// <summary>Evicts one node's oldest cache through nodeN/reclaim, from Linux 6.17.</summary>
internal sealed class NodeBackend : IProbedBackend
{
    private readonly KernelRoot _root;
    private readonly LimitList _limits;
    private readonly SliceWorkers _workers;
    private readonly string?[] _paths = new string?[NodeList.MostNodes];
    private long _minUnmappedPercent;

    public NodeBackend(KernelRoot root, LimitList limits, CpuSteering steering, Action onEnded)
    {
        (_root, _limits) = (root, limits);
        _workers = new(steering, Reclaim, onEnded);
    }

    public BackendKind Kind => BackendKind.Node;

    public Availability Availability { get; private set; } = Availability.Unknown;

    public bool IsChosen { get; set; } = true;

    public void Probe()
    {
        _minUnmappedPercent = Math.Min(100, KernelFile.ReadNumber(_root.PathOf("proc/sys/vm/min_unmapped_ratio")) ?? 1);
        Availability = ReclaimFile.Probe(PathOf(Math.Max(0, NodeList.Read(_root.Nodes).After(-1)))) switch
        {
            ReclaimSupport.Missing => new(false, "this kernel has no nodeN/reclaim; it needs Linux 6.17 or later"),
            ReclaimSupport.NotPermitted =>
                new(false, "nodeN/reclaim is there, but only root may use it") { NeedsRoot = true },
            ReclaimSupport.ReadOnly =>
                new(false, "/sys is read-only here; run outside the container, or without ProtectKernelTunables="),
            ReclaimSupport.Plain =>
                new(false, "nodeN/reclaim refuses swappiness=0, so it could swap; use another backend"),
            _ => new(true, "evicts each node's oldest cache"),
        };
    }

    // With too little clean, unmapped cache, the kernel frees nothing and interrupts every CPU.
    public Aim AimAt(Pool pool) =>
        IsChosen && Availability.IsUsable && !_limits.WouldBreakLow
            && pool is { Kind: PoolKind.Node, Sample: PoolSample node }
            && node.CacheBytes - node.MappedBytes - node.DirtyBytes > node.TotalBytes / 100 * _minUnmappedPercent
            ? Aim.Pool
            : Aim.None;

    public bool TryStart(Slice slice) => _workers.TryStart(slice);

    private int Reclaim(Slice slice, long bytes) => ReclaimFile.Write(PathOf(slice.Pool.Node), bytes, forbidSwap: true);

    private string PathOf(int node) => _paths[node] ??= $"{_root.Nodes}/node{node}/reclaim";
}
