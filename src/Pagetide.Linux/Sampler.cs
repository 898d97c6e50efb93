namespace Pagetide.Linux;

/// <summary>
/// Fills a <see cref="Sample"/>. At rest that is one read of /proc/vmstat; the rest is read once it moves.
/// </summary>
internal sealed class Sampler(KernelRoot root, NodeReader nodes, CgroupReader groups) : IDisposable
{
    private readonly Descriptor _vmStat = Descriptor.Open(root.PathOf("proc/vmstat"));
    private readonly DiskRequests _disks = new(root);
    private BudgetedTimer _layout;
    private BudgetedTimer _nodes;
    private CacheMotion _motion;
    private long _kswapdRuns;

    public void Fill(Sample sample, Settings settings, SampleNeeds needs, bool isUnderIo)
    {
        VmStat stat = VmStat.Parse(KernelFile.Read(_vmStat, VmStat.LastKey));
        sample.Machine = NodeSampling.ToSample(stat, sample.PageBytes);
        long kswapdRuns = sample.Machine?.KswapdRuns ?? 0;
        if (_layout.TryBegin(sample.Time, Cadence.Watermarks(isUnderIo, kswapdRuns != _kswapdRuns)))
        {
            nodes.ReadLayout();
            groups.UsesGenerations = nodes.UsesGenerations;
            _layout.End();
        }

        sample.IsCacheMoving = _motion.IsMoving(sample, needs, isUnderIo);
        if (_nodes.TryBegin(sample.Time, Cadence.Nodes(sample.IsCacheMoving || (needs & SampleNeeds.Nodes) != 0)))
        {
            nodes.Read(sample.Nodes);
            _kswapdRuns = kswapdRuns;
            _nodes.End();
        }

        sample.Groups.Read(groups, sample, settings);

        sample.DiskReadRequests =
            (needs & SampleNeeds.DiskRequests) != 0 ? _disks.ReadTotal() : sample.DiskReadRequests;
    }

    public void Dispose() => _vmStat.Dispose();
}
