namespace Pagetide.Linux;

/// <summary>
/// The samplers and workers of one machine, wired together. Making one starts no thread and changes nothing.
/// </summary>
internal sealed class Machine : IDisposable
{
    private readonly SharedDirectives _directives = new();
    private readonly NodeReader _nodes;
    private readonly Sampler _sampler;
    private readonly KernelReclaimers _reclaimers;
    private readonly MountWorkers _mounts;
    private readonly bool _reportsFreePages;
    private volatile MachineProtection _protection = new(0, false);

    /// <param name="job">Under <c>exec</c>, the only processes that count.</param>
    /// <param name="onRequestEnded">Called from a worker's thread.</param>
    public Machine(KernelRoot root, JobProcessTree? job, Action onRequestEnded)
    {
        NodeReader nodes = _nodes = new(root, Environment.SystemPageSize);
        nodes.ReadLayout();
        LimitList limits = new(root);
        _reportsFreePages = FreePageReporting.IsOn(root);

        // A helper inherits the one CPU of the rank that started it, which is the last place to reclaim on.
        (Root, Placer, Probes) = (root, new(root, nodes, keepsInheritedAffinity: job is null), new(root, Failures));
        WorkerContext context = new(Placer, _directives, Failures, onRequestEnded);
        (_sampler, _reclaimers, _mounts) = (new(root, nodes, limits), new(root, Probes, context), new(context));
        (Scanner, CapRequests) = (new(nodes, limits, job, _mounts, context), limits.CapRequests);
    }

    public KernelRoot Root { get; }

    public WorkerFailures Failures { get; } = new();

    public CpuPlacer Placer { get; }

    public BackendProbes Probes { get; }

    public ProcessScanner Scanner { get; }

    public CapRequests CapRequests { get; }

    /// <summary>Walks the cgroup tree and asks drivers, so it belongs off the control thread.</summary>
    public void ReadSlowly()
    {
        _nodes.FindGpus();
        Placer.ReadCpusets();
        _protection = Protection.OfMachine(Root);
    }

    /// <summary>The workers report first, so that the kernel's figures hold all that they say they have done.</summary>
    public void Observe(Sample sample, SampleNeeds needs, bool isUnderIo)
    {
        _reclaimers.TakeResults(sample.Results);
        _mounts.TakeSummaries(sample.Mounts, sample.Time = Clock.Now);
        _sampler.Fill(sample, _protection.Bytes, needs, isUnderIo);
        CpuChoice cpus = Placer.Choice;
        (sample.Placement, sample.UnhurriedPace, sample.SpareLoad) =
            (cpus.Placement, cpus.UnhurriedPace, cpus.SpareLoad);
        (sample.Bindings, sample.IsIoExcluded) = (Scanner.Latest.Bindings, Scanner.Latest.IsIoExcluded);
        sample.Support = Probes.Support with
        {
            WouldBreakLow = _protection.WouldBreakLow,
            ReportsFreePages = _reportsFreePages,
            UsesGenerations = _nodes.UsesGenerations,
            NodeCount = _sampler.NodeCount,
        };
    }

    /// <summary>Hands the tick's directives to the workers. It waits for none of them.</summary>
    public void Act(TickResult result, CpuSet? fixedCpus, TimeSpan now)
    {
        if (_directives.Publish(result.Streams))
        {
            _mounts.WakeAll();
        }

        Placer.Update(now, result, fixedCpus, Scanner.Latest.Movers);
        foreach (ReclaimRequest request in result.Reclaims)
        {
            _reclaimers.Start(request);
        }

        Scanner.Want(result.Scan, now);
    }

    public void Dispose() => _sampler.Dispose();
}
