namespace Pagetide.Core.Sampling;

/// <summary>
/// Works out where file I/O is making the cache grow. Growth is the cache's change plus whatever was freed
/// meanwhile, so it sees every file system alike, and memory that a job allocates cancels out.
/// </summary>
internal sealed class FlowMeter
{
    private const double ShortestTickSeconds = 1e-5;

    private readonly PoolTable<PoolCounters> _pools = new(_ => new PoolCounters());
    private TimeSpan? _lastTime;
    private Counter _cache;
    private Counter _evicted;
    private Counter _targeted;
    private Counter _refaults;
    private Counter _kernelRuns;

    public Flow Machine { get; } = new();

    /// <summary>Updates each pool's <see cref="Pool.Flow"/>, and the machine's.</summary>
    public void Measure(Sample sample, List<Pool> pools, long droppedBytes)
    {
        double seconds = Math.Max(ShortestTickSeconds, (sample.Time - _lastTime)?.TotalSeconds ?? 1);
        _lastTime = sample.Time;
        MachineSample? machine = sample.Machine;
        long netBytes = _cache.Change(machine?.CacheBytes) + _evicted.Rise(machine?.EvictedBytes) + droppedBytes;
        bool kernelReclaimed = _kernelRuns.Rise(machine?.KswapdRuns + machine?.DirectReclaims) > 0;
        Machine.Add(netBytes, _refaults.Rise(machine?.RefaultBytes), kernelReclaimed, seconds);

        MeasureNodes(pools, netBytes, seconds);
        MeasureLimits(pools, _targeted.Rise(machine?.TargetedBytes), seconds);
    }

    private static bool IsFull(Pool pool) => pool.Memory.HeadroomBytes < pool.Memory.TotalBytes / 32;

    private void MeasureNodes(List<Pool> pools, long machineNetBytes, double seconds)
    {
        // The kernel does not say which node it evicted from, but it only evicts from full ones.
        long unplacedBytes = machineNetBytes;
        int fullNodes = 0;
        foreach (Pool pool in pools)
        {
            if (pool.IsNode)
            {
                PoolCounters counters = _pools[pool];
                counters.Read(pool, pool.EvictedBytes);
                unplacedBytes -= counters.NetBytes;
                fullNodes += IsFull(pool) ? 1 : 0;
            }
        }

        foreach (Pool pool in pools)
        {
            if (pool.IsNode)
            {
                PoolCounters counters = _pools[pool];
                long netBytes = counters.NetBytes + (IsFull(pool) ? unplacedBytes / fullNodes : 0);

                // A reader on a full node fills the next one. The growth belongs to the node it wanted.
                if (counters.Overflowed)
                {
                    netBytes = Math.Max(netBytes, Machine.GrownBytes);
                }

                pool.Flow.Add(netBytes, Machine.RefaultBytes, Machine.KernelReclaimed, seconds);
            }
        }
    }

    private void MeasureLimits(List<Pool> pools, long targetedBytes, double seconds)
    {
        foreach (Pool pool in pools)
        {
            if (!pool.IsNode)
            {
                PoolCounters counters = _pools[pool];
                counters.Read(pool, pool.Memory.EvictedBytes);
                long netBytes = counters.NetBytes;
                if (pool.Memory.EvictedBytes is null && counters.Overflowed)
                {
                    // cgroup v1 counts no evictions, and before 5.8 neither does the machine: then only streams tell.
                    netBytes = Math.Max(netBytes + targetedBytes, pool.Streams.ArrivedBytes);
                }

                pool.Flow.Add(netBytes, counters.RefaultBytes, counters.Overflowed, seconds);
            }
        }
    }

    private sealed class PoolCounters
    {
        private Counter _cache;
        private Counter _evicted;
        private Counter _overflows;
        private Counter _refaults;

        public long NetBytes { get; private set; }

        public long RefaultBytes { get; private set; }

        public bool Overflowed { get; private set; }

        public void Read(Pool pool, long? evictedBytes)
        {
            NetBytes = _cache.Change(pool.Memory.CacheBytes) + _evicted.Rise(evictedBytes) + pool.Streams.DroppedBytes;
            RefaultBytes = _refaults.Rise(pool.Memory.RefaultBytes);
            Overflowed = _overflows.Rise(pool.Memory.Overflows) > 0;
        }
    }
}
