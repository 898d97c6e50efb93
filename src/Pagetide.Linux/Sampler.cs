namespace Pagetide.Linux;

/// <summary>
/// Fills a <see cref="Sample"/>. At rest that is one read of /proc/vmstat; the rest is read once it moves.
/// </summary>
internal sealed class Sampler(KernelRoot root, NodeReader nodes, LimitList limits) : IDisposable
{
    private readonly Descriptor _vmStat = Descriptor.Open(root.PathOf("proc/vmstat"));
    private readonly DiskRequests _disks = new(root);
    private BudgetedTimer _layout;
    private BudgetedTimer _pools;
    private MachineSample _lastFull;

    public int NodeCount => nodes.Nodes.Length;

    public void Fill(Sample sample, long protectedBytes, SampleNeeds needs, bool isUnderIo)
    {
        VmStat stat = VmStat.Parse(KernelFile.Read(_vmStat));
        sample.Machine = NodeSampling.ToSample(stat, sample.PageBytes);
        MachineSample machine = sample.Machine ?? default;
        if (_layout.TryBegin(sample.Time, Cadence.Watermarks(isUnderIo, machine.KswapdRuns != _lastFull.KswapdRuns)))
        {
            nodes.ReadLayout();
            _layout.End();
        }

        long changedBytes = Math.Abs(machine.CacheBytes - _lastFull.CacheBytes)
            + Math.Abs(machine.EvictedBytes - _lastFull.EvictedBytes)
            + ((needs & SampleNeeds.Allocations) != 0 ? Math.Abs(machine.FreeBytes - _lastFull.FreeBytes) : 0);
        if (_pools.TryBegin(sample.Time, Cadence.Pools((needs & SampleNeeds.Pools) != 0 || isUnderIo, changedBytes)))
        {
            sample.Pools.Clear();
            nodes.Read(sample.Pools, protectedBytes, machine.CacheBytes);
            AddLimits(sample);
            _lastFull = machine;
            _pools.End();
        }

        sample.DiskReadRequests =
            (needs & SampleNeeds.DiskRequests) != 0 ? _disks.ReadTotal() : sample.DiskReadRequests;
    }

    public void Dispose() => _vmStat.Dispose();

    private void AddLimits(Sample sample)
    {
        foreach (LimitedCgroup limit in limits.Active)
        {
            if (limit.Read(sample.Time, sample.PageBytes, nodes.UsesGenerations) is PoolSample memory)
            {
                sample.Pools.Add(memory);
            }
        }
    }
}
