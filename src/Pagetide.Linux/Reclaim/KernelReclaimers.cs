namespace Pagetide.Linux.Reclaim;

/// <summary>Carries out requests through the kernel's reclaim files, off the control thread.</summary>
internal sealed class KernelReclaimers
{
    private readonly KernelRoot _root;
    private readonly CgroupReclaim _cgroups;

    // One set for each kind of file, so that jobs' cgroups can never hold every thread.
    private readonly ReclaimWorkers _nodes;
    private readonly ReclaimWorkers _machine;
    private readonly ReclaimWorkers _limits;

    public KernelReclaimers(KernelRoot root, BackendProbes probes, WorkerContext context)
    {
        (_root, _cgroups) = (root, new(root, probes));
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

    private int WriteCgroup(in ReclaimRequest request, long bytes, out long freedBytes) => _cgroups.Write(
        request.Pool.Kind == PoolKind.Node ? "/" : request.Pool.Name, bytes, request.ReclaimableBytes, out freedBytes);
}
