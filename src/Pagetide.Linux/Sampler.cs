namespace Pagetide.Linux;

/// <summary>
/// Fills a <see cref="Sample"/>. At rest that is one read of /proc/vmstat; the rest is read once it moves.
/// </summary>
internal sealed class Sampler(KernelRoot root, NodeReader nodes, CgroupReader groups) : IDisposable
{
    private readonly Descriptor _vmStat = Descriptor.Open(root.PathOf("proc/vmstat"));
    private readonly DiskRequests _disks = new(root);
    private BudgetedTimer _layout;
    private BudgetedTimer _pools;
    private MachineSample _lastFull;
    private long _totalBytes;

    public void Fill(Sample sample, Settings settings, SampleNeeds needs, bool isUnderIo)
    {
        VmStat stat = VmStat.Parse(KernelFile.Read(_vmStat));
        sample.Machine = NodeSampling.ToSample(stat, sample.PageBytes);
        MachineSample machine = sample.Machine ?? default;
        if (_layout.TryBegin(sample.Time, Cadence.Watermarks(isUnderIo, machine.KswapdRuns != _lastFull.KswapdRuns)))
        {
            nodes.ReadLayout();
            groups.UsesGenerations = nodes.UsesGenerations;
            _layout.End();
        }

        long changedBytes = Math.Abs(machine.CacheBytes - _lastFull.CacheBytes)
            + Math.Abs(machine.EvictedBytes - _lastFull.EvictedBytes)
            + ((needs & SampleNeeds.Allocations) != 0 ? Math.Abs(machine.FreeBytes - _lastFull.FreeBytes) : 0);
        bool isCacheMoving = isUnderIo || changedBytes >= Flow.NoticeableBytes || sample.Results.Count > 0;
        if (_pools.TryBegin(sample.Time, Cadence.Nodes(isCacheMoving || (needs & SampleNeeds.Nodes) != 0)))
        {
            nodes.Read(sample.Nodes);
            (_lastFull, _totalBytes) = (machine, 0);
            foreach (PoolSample node in sample.Nodes)
            {
                _totalBytes += node.TotalBytes;
            }

            _pools.End();
        }

        sample.Groups.Read(groups, settings, _totalBytes, isCacheMoving, sample.Time);

        sample.DiskReadRequests =
            (needs & SampleNeeds.DiskRequests) != 0 ? _disks.ReadTotal() : sample.DiskReadRequests;
    }

    public void Dispose() => _vmStat.Dispose();
}
