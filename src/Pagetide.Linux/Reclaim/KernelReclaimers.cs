using System.Collections.Concurrent;

namespace Pagetide.Linux.Reclaim;

/// <summary>Carries out requests through the kernel's reclaim files, off the control thread.</summary>
internal sealed class KernelReclaimers
{
    private readonly KernelRoot _root;
    private readonly BackendProbes _probes;

    // One set for each kind of file, so that jobs' cgroups can never hold every thread.
    private readonly ReclaimWorkers _nodes;
    private readonly ReclaimWorkers _machine;
    private readonly ReclaimWorkers _limits;

    // Each has learned how fast its group's pages are freed.
    private readonly ConcurrentDictionary<string, ForceEmpty> _v1Limits = [];

    public KernelReclaimers(KernelRoot root, BackendProbes probes, WorkerContext context)
    {
        (_root, _probes) = (root, probes);
        (_nodes, _machine, _limits) = (new(context, WriteNode), new(context, WriteCgroup), new(context, WriteCgroup));
    }

    public void Start(in ReclaimRequest request) =>
        (request.Backend == BackendKind.Node ? _nodes : request.Pool.Kind == PoolKind.Node ? _machine : _limits)
            .Start(request);

    public void TakeResults(List<ReclaimResult> results)
    {
        results.Clear();
        _nodes.TakeResults(results);
        _machine.TakeResults(results);
        _limits.TakeResults(results);
    }

    private int WriteNode(in ReclaimRequest request, long bytes, out long freedBytes)
    {
        freedBytes = 0;
        return ReclaimFile.Write(_root.ReclaimPathOf(request.Pool.Node), bytes, forbidSwap: true);
    }

    private int WriteCgroup(in ReclaimRequest request, long bytes, out long freedBytes)
    {
        freedBytes = 0;
        if (_probes.Cgroup is not { Tree: CgroupTree tree } probe)
        {
            return Errno.ENOENT;
        }

        string directory = tree.DirectoryOf(request.Pool.Kind == PoolKind.Node ? "/" : request.Pool.Name);
        bool canForbidSwap = probe.Support == ReclaimSupport.WithSwappiness;

        // Swap may have been turned on since the last probe.
        if (!canForbidSwap && new Swap(_root).IsPossible(!tree.IsV2)
            && !LimitedCgroup.ForbidsSwap(directory, tree.IsV2))
        {
            _probes.Wake();
            return Errno.EPERM;
        }

        if (_v1Limits.Count > LimitList.MaxLimits)
        {
            _v1Limits.Clear();
        }

        return tree.IsV2
            ? ReclaimFile.Write(directory + "/memory.reclaim", bytes, canForbidSwap)
            : _v1Limits.GetOrAdd(directory, path => new(path)).Write(bytes, request.ReclaimableBytes, out freedBytes);
    }
}
