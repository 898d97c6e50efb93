namespace Pagetide.Linux.Reclaim;

/// <summary>Whether a backend works here. If not, the detail says why and what to do.</summary>
internal sealed record Availability(bool IsUsable, string Detail, bool NeedsRoot = false)
{
    public static Availability Unknown { get; } = new(false, "it has not answered a probe yet");
}

/// <summary>
/// Finds out which backends the kernel offers, by trying: distributions backport, so releases say nothing. Each is
/// probed on a thread of its own, so that a reclaim file that never answers holds up nothing else.
/// </summary>
internal sealed class BackendProbes
{
    private readonly KernelRoot _root;
    private readonly Worker[] _workers;
    private volatile NodeProbe _node = new(Availability.Unknown, 0);
    private volatile CgroupProbe _cgroup = new(Availability.Unknown, null, ReclaimSupport.Missing, false);
    private volatile Availability _files = Availability.Unknown;

    public BackendProbes(KernelRoot root, WorkerFailures failures)
    {
        _root = root;
        _workers = Array.ConvertAll<Action, Worker>(
            [ProbeNode, ProbeCgroup, ProbeFiles], probe => new("pagetide-probe", failures, probe));
    }

    public CgroupProbe Cgroup => _cgroup;

    public KernelSupport Support => new()
    {
        HasNodeReclaim = _node.Availability.IsUsable,
        MinUnmappedPercent = _node.MinUnmappedPercent,
        HasCgroupReclaim = _cgroup is { Support: >= ReclaimSupport.Plain, Tree.IsV2: true },
        HasForceEmpty = _cgroup is { Support: >= ReclaimSupport.Plain, Tree.IsV2: false },
        CgroupCouldSwap = _cgroup.CouldSwap,
        SmallestCacheBytes = _cgroup.Tree?.IsV2 == false ? ForceEmpty.SmallestCacheBytes : 0,
    };

    public Availability this[BackendKind backend] => backend switch
    {
        BackendKind.Node => _node.Availability,
        BackendKind.Cgroup => _cgroup.Availability,
        _ => _files,
    };

    public void Wake() => Array.ForEach(_workers, worker => worker.Wake());

    public void AwaitFirstAnswers(TimeSpan timeout)
    {
        Wake();
        SpinWait.SpinUntil(
            () => Enum.GetValues<BackendKind>().All(kind => this[kind] != Availability.Unknown), timeout);
    }

    private void ProbeNode()
    {
        string path = _root.ReclaimPathOf(Math.Max(0, NodeList.Read(_root.Nodes).After(-1)));
        Availability availability = ReclaimFile.Probe(path) switch
        {
            ReclaimSupport.Missing => new(false, "this kernel has no nodeN/reclaim; it needs Linux 6.17 or later"),
            ReclaimSupport.NotPermitted => new(false, "nodeN/reclaim is there, but only root may use it", true),
            ReclaimSupport.ReadOnly =>
                new(false, "/sys is read-only here; run outside the container, or without ProtectKernelTunables="),
            ReclaimSupport.Plain =>
                new(false, "nodeN/reclaim refuses swappiness=0, so it could swap; use another backend"),
            _ => new(true, "evicts each node's oldest cache"),
        };
        long percent = _root.ReadVmSetting("min_unmapped_ratio") ?? 1;
        _node = new(availability, Math.Min(100, percent));
    }

    private void ProbeCgroup()
    {
        CgroupTree? tree = CgroupTree.Find(_root, "memory");
        ReclaimSupport support = tree is null ? ReclaimSupport.Missing
            : tree.IsV2 ? ReclaimFile.Probe(tree.Directory + "/memory.reclaim")
            : ForceEmpty.Probe(tree.Directory);
        bool isV1 = tree is { IsV2: false };
        bool couldSwap = support == ReclaimSupport.Plain && new Swap(_root).IsPossible(isV1);
        string file = isV1 ? "memory.force_empty" : "memory.reclaim";
        Availability availability = support switch
        {
            _ when tree is null => new(false, "the memory controller is off or not mounted"),
            ReclaimSupport.Missing when isV1 =>
                new(false, "the memory controller's directory has no memory.force_empty"),
            ReclaimSupport.Missing =>
                new(false, "this kernel has no memory.reclaim; it needs Linux 5.19 or later, or cgroup v1"),
            ReclaimSupport.NotPermitted => new(false, $"{file} is there, but only root may use it", true),
            ReclaimSupport.ReadOnly => new(
                false,
                "the cgroup tree is read-only here; run outside the container, or without ProtectControlGroups="),
            _ when isV1 && couldSwap =>
                new(true, "evicts the oldest cache of a job under a v1 limit, if its memory.swappiness is 0, "
                    + "as swap is on"),
            _ when isV1 => new(true, "evicts the oldest cache of a job under a v1 limit"),
            _ when couldSwap => new(
                false,
                "it could swap, as this kernel lacks swappiness=; "
                + "use Linux 6.11, set vm.swappiness=0 or turn swap off"),
            _ => new(true, "evicts the oldest cache of a limited job, or of all nodes at once"),
        };
        _cgroup = new(availability, tree, support, couldSwap);
    }

    private void ProbeFiles() => _files =
        !File.Exists("/proc/self/io")
            ? new(false, "this kernel has no /proc/PID/io to find readers by; it needs CONFIG_TASK_IO_ACCOUNTING")
        : Environment.IsPrivilegedProcess ? new(true, "drops streamed files behind their readers")
        : new(true, "drops the files that this user streams");

    /// <param name="CouldSwap">The kernel lacks swappiness=, and there is swap to go to.</param>
    public sealed record CgroupProbe(
        Availability Availability, CgroupTree? Tree, ReclaimSupport Support, bool CouldSwap);

    private sealed record NodeProbe(Availability Availability, long MinUnmappedPercent);
}
