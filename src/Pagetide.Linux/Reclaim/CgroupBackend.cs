using Pagetide.Core.Backends;
using Pagetide.Core.Sampling;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Native;

namespace Pagetide.Linux.Reclaim;

/// <summary>
/// Evicts the oldest cache of a limited cgroup, or of the whole machine, through memory.reclaim, from Linux 5.19.
/// </summary>
internal sealed class CgroupBackend : IProbedBackend
{
    private readonly KernelRoot _root;
    private readonly NodeReader _nodes;
    private readonly LimitList _limits;
    private readonly Swap _swap;

    // Two sets, so that jobs' groups can never hold every thread.
    private readonly SliceWorkers _machineWorkers;
    private readonly SliceWorkers _limitWorkers;
    private volatile string? _machinePath;
    private volatile ReclaimSupport _support;
    private volatile bool _couldSwap;

    public CgroupBackend(KernelRoot root, NodeReader nodes, LimitList limits, CpuSteering steering, Action onEnded)
    {
        (_root, _nodes, _limits, _swap) = (root, nodes, limits, new(root));
        (_machineWorkers, _limitWorkers) = (new(steering, Reclaim, onEnded), new(steering, Reclaim, onEnded));
    }

    public BackendKind Kind => BackendKind.Cgroup;

    public Availability Availability { get; private set; } = Availability.Unknown;

    public bool IsChosen { get; set; } = true;

    /// <summary>The kernel lacks swappiness=, and there is swap to go to.</summary>
    public bool CouldSwap => _couldSwap;

    public void Probe()
    {
        CgroupTree? tree = CgroupTree.Find(_root, "memory");
        _machinePath = tree is { IsV2: true } ? tree.Directory + "/memory.reclaim" : null;
        _support = _machinePath is string path ? ReclaimFile.Probe(path) : ReclaimSupport.Missing;
        _couldSwap = _support == ReclaimSupport.Plain && _swap.IsPossible();
        Availability = _support switch
        {
            _ when tree is null => new(false, "the memory controller is off or not mounted; it needs cgroup v2"),
            _ when !tree.IsV2 =>
                new(false, "the memory controller is on cgroup v1; boot with systemd.unified_cgroup_hierarchy=1"),
            ReclaimSupport.Missing => new(false, "this kernel has no memory.reclaim; it needs Linux 5.19 or later"),
            ReclaimSupport.NotPermitted =>
                new(false, "memory.reclaim is there, but only root may use it") { NeedsRoot = true },
            ReclaimSupport.ReadOnly => new(
                false,
                "the cgroup tree is read-only here; run outside the container, or without ProtectControlGroups="),
            _ when _couldSwap => new(
                false,
                "it could swap, as this kernel lacks swappiness=; "
                + "use Linux 6.11, set vm.swappiness=0 or turn swap off"),
            _ => new(true, "evicts the oldest cache of a limited job, or of all nodes at once"),
        };
    }

    public Aim AimAt(Pool pool) =>
        !IsChosen || _support < ReclaimSupport.Plain ? Aim.None
        : pool.Kind == PoolKind.Limit ? AimAtLimit(pool)
        : _couldSwap || _limits.WouldBreakLow ? Aim.None
        : _nodes.Nodes.Length == 1 ? Aim.Pool
        : Aim.Machine;

    public bool TryStart(Slice slice) =>
        (slice.Pool.Kind == PoolKind.Node ? _machineWorkers : _limitWorkers).TryStart(slice);

    private Aim AimAtLimit(Pool pool) =>
        _limits.Find(pool) is { ReclaimPath: not null } limit && (!_couldSwap || limit.ForbidsSwap)
            ? Aim.Pool
            : Aim.None;

    private int Reclaim(Slice slice, long bytes)
    {
        LimitedCgroup? limit = _limits.Find(slice.Pool);
        bool canForbidSwap = _support == ReclaimSupport.WithSwappiness;

        // Swap may have been turned on since the last probe.
        if (!canForbidSwap && limit?.ForbidsSwap != true && _swap.IsPossible())
        {
            Probe();
            return Errno.EPERM;
        }

        string? path = slice.Pool.Kind == PoolKind.Node ? _machinePath : limit?.ReclaimPath;
        return path is null ? Errno.ENOENT : ReclaimFile.Write(path, bytes, canForbidSwap);
    }
}
