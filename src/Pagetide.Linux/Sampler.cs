using Pagetide.Core.Sampling;
using Pagetide.Core.Text;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Disks;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Native;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux;

/// <summary>
/// Fills a <see cref="Sample"/>. At rest that is one read of /proc/vmstat; the rest is read once it moves.
/// </summary>
internal sealed class Sampler(KernelRoot root, NodeReader nodes, LimitList limits) : IDisposable
{
    private const long StirBytes = Units.MiB;

    private readonly Descriptor _vmStat = Descriptor.Open(root.PathOf("proc/vmstat"));
    private readonly DiskRequests _disks = new(root);
    private Chore _layout;
    private Chore _pools;
    private MachineSample _lastFull;
    private long? _lastSpills;

    public bool CountsDiskRequests { get; set; }

    /// <summary>Even at rest, for a policy that does not wait for I/O.</summary>
    public bool ReadsEveryPool { get; set; }

    /// <summary>The kernel counts reclaim at a cgroup's limit in /proc/vmstat, so no stream can hide from it.</summary>
    public bool SeesLimits { get; private set; }

    public void Fill(Sample sample, bool isUnderIo)
    {
        TimeSpan now = sample.Time = Clock.Now;
        VmStat stat = VmStat.Parse(KernelFile.Read(_vmStat));
        SeesLimits = stat.StolenFilePages is not null;
        sample.Machine = NodeSampling.ToSample(stat, sample.PageBytes);
        MachineSample machine = sample.Machine ?? default;

        // kswapd running may mean that the watermarks have moved.
        bool kswapdRan = machine.KswapdRuns != _lastFull.KswapdRuns;
        TimeSpan layoutInterval = TimeSpan.FromSeconds(kswapdRan ? 0.25 : isUnderIo ? 2 : 30);
        if (_layout.TryBegin(now, layoutInterval, cpuShare: isUnderIo ? 0.005 : 0.001))
        {
            nodes.ReadLayout();
            _layout.End();
        }

        long movedBytes = Math.Abs(machine.CacheBytes - _lastFull.CacheBytes)
            + Math.Abs(machine.EvictedBytes - _lastFull.EvictedBytes);
        bool hasStirred = movedBytes >= StirBytes;
        bool isUrgent = isUnderIo || hasStirred || ReadsEveryPool;
        if (_pools.TryBegin(now, TimeSpan.FromSeconds(isUrgent ? 0 : 2), cpuShare: isUrgent ? double.MaxValue : 0.001))
        {
            FillPools(sample, machine, hasSpilled: _lastSpills is null || stat.SpilledAllocations != _lastSpills);
            (_lastFull, _lastSpills) = (machine, stat.SpilledAllocations);
            _pools.End();
        }

        if (CountsDiskRequests)
        {
            sample.DiskReadRequests = _disks.ReadTotal();
        }
    }

    public void Dispose() => _vmStat.Dispose();

    private void FillPools(Sample sample, MachineSample machine, bool hasSpilled)
    {
        sample.Pools.Clear();
        nodes.Read(limits.ProtectedBytes, machine.CacheBytes, hasSpilled);
        machine.FreeBytes = 0;
        foreach (NumaNode node in nodes.Nodes)
        {
            if (node.Pool.Sample is PoolSample memory)
            {
                sample.Pools.Add(node.Pool);
                machine.FreeBytes += memory.FreeBytes;
            }
        }

        // The nodes' figure, because vmstat's leaves out memory that some VM kernels set up only on first use.
        if (sample.Machine is not null)
        {
            sample.Machine = machine;
        }

        foreach (LimitedCgroup limit in limits.Active)
        {
            limit.Read(sample.Time, sample.PageBytes, nodes.UsesGenerations);
            sample.Pools.Add(limit.Pool);
        }
    }
}
