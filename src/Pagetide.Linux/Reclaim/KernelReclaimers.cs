using System.Collections.Concurrent;

namespace Pagetide.Linux.Reclaim;

/// <summary>Carries out requests through the kernel's reclaim files, off the control thread. It never swaps.</summary>
internal sealed class KernelReclaimers
{
    private readonly KernelRoot _root;
    private readonly BackendProbes _probes;
    private readonly CgroupReader _groups;

    // One set for each kind of file, so that jobs' cgroups can never hold every thread.
    private readonly ReclaimWorkers _nodes;
    private readonly ReclaimWorkers _machine;
    private readonly ReclaimWorkers _limits;

    // Each has learned how fast its group's pages are freed.
    private readonly ConcurrentDictionary<string, ForceEmpty> _v1Groups = [];

    public KernelReclaimers(KernelRoot root, BackendProbes probes, CgroupReader groups, WorkerContext context)
    {
        (_root, _probes, _groups) = (root, probes, groups);
        (_nodes, _machine, _limits) = (new(context, WriteNode), new(context, WriteCgroup), new(context, WriteCgroup));
    }

    public void Start(ReclaimRequest request) =>
        (request.Backend == BackendKind.Node ? _nodes : request.Pool.Kind == PoolKind.Node ? _machine : _limits)
        .Start(request);

    public void TakeResults(List<ReclaimResult> results)
    {
        results.Clear();
        _nodes.TakeResults(results);
        _machine.TakeResults(results);
        _limits.TakeResults(results);
    }

    private Written WriteNode(ReclaimRequest request, long bytes) =>
        new(ReclaimFile.Write(_root.ReclaimPathOf(request.Pool.Node), bytes, forbidSwap: true));

    private Written WriteCgroup(ReclaimRequest request, long bytes)
    {
        if (_probes.Cgroup is not { Tree: CgroupTree tree } probe)
        {
            return new(Errno.ENOENT);
        }

        // Swap may have been turned on since the last probe.
        string group = request.Pool.Kind == PoolKind.Node ? "/" : request.Pool.Name;
        bool canForbidSwap = probe.Support == ReclaimSupport.WithSwappiness;
        if (!canForbidSwap && new Swap(_root).IsPossible(!tree.IsV2) && !_groups.ForbidsSwap(group))
        {
            _probes.Wake();
            return new(Errno.EPERM);
        }

        if (_v1Groups.Count > GroupTable.MaxPools)
        {
            _v1Groups.Clear();
        }

        return tree.IsV2
            ? new(ReclaimFile.Write(tree.DirectoryOf(group) + "/memory.reclaim", bytes, canForbidSwap))
            : _v1Groups.GetOrAdd(tree.DirectoryOf(group), path => new(path)).Write(bytes, request.CacheBytes);
    }
}
