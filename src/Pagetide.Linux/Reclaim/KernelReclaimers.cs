namespace Pagetide.Linux.Reclaim;

/// <summary>Carries out requests through nodeN/reclaim and memory.reclaim, off the control thread.</summary>
internal sealed class KernelReclaimers
{
    private readonly KernelRoot _root;
    private readonly BackendProbes _probes;

    // One set for each kind of file, so that jobs' cgroups can never hold every thread.
    private readonly ReclaimWorkers _nodes;
    private readonly ReclaimWorkers _machine;
    private readonly ReclaimWorkers _limits;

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

    private int WriteNode(ReclaimRequest request, long bytes) =>
        ReclaimFile.Write(_root.ReclaimPathOf(request.Pool.Node), bytes, forbidSwap: true);

    private int WriteCgroup(ReclaimRequest request, long bytes)
    {
        if (_probes.Cgroup is not { Tree: CgroupTree tree } probe)
        {
            return Errno.ENOENT;
        }

        string directory = tree.DirectoryOf(request.Pool.Kind == PoolKind.Node ? "/" : request.Pool.Name);
        bool canForbidSwap = probe.Support == ReclaimSupport.WithSwappiness;

        // Swap may have been turned on since the last probe.
        if (!canForbidSwap && new Swap(_root).IsPossible() && !LimitedCgroup.ForbidsSwap(directory))
        {
            _probes.Wake();
            return Errno.EPERM;
        }

        return ReclaimFile.Write(directory + "/memory.reclaim", bytes, canForbidSwap);
    }
}
