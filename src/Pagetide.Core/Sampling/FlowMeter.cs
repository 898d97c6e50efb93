namespace Pagetide.Core.Sampling;

/// <summary>
/// Works out where file I/O is making the cache grow. Growth is the cache's change plus whatever was freed
/// meanwhile, so it sees every file system alike, and memory that a job allocates cancels out.
/// </summary>
internal sealed class FlowMeter
{
    private const double ShortestTickSeconds = 1e-5;

    private readonly PoolTable<LimitCounters> _limits = new(_ => new());
    private TimeSpan? _lastTime;
    private Counter _cache;
    private Counter _evicted;
    private Counter _kswapd;
    private Counter _targeted;
    private Counter _direct;
    private Counter _refaults;
    private Counter _dirtied;
    private Counter _kswapdRuns;
    private Counter _stalls;

    /// <summary>Updates each limit's <see cref="Pool.Flow"/>, and the one that the nodes share.</summary>
    public void Measure(Sample sample, PoolSet pools)
    {
        double seconds = Math.Max(ShortestTickSeconds, (sample.Time - _lastTime)?.TotalSeconds ?? 1);
        _lastTime = sample.Time;
        (MachineSample? machine, StreamCounts streams) = (sample.Machine, pools.AllNodes.Streams);
        bool hasStalled = _stalls.Rise(machine?.DirectReclaims) > 0;
        long refaultBytes = _refaults.Rise(machine?.RefaultBytes);
        pools.AllNodes.Flow.Add(
            new(_cache.Change(machine?.CacheBytes) + _evicted.Rise(machine?.EvictedBytes) + streams.DroppedBytes)
            {
                // From 7.1 the count of direct reclaim includes reclaim at limits, which ages no node.
                AgedBytes = _kswapd.Rise(machine?.KswapdBytes) + streams.AgedBytes,
                RefaultBytes = refaultBytes,
                DirtiedBytes = _dirtied.Rise(machine?.DirtiedBytes),
                KernelReclaimed = _kswapdRuns.Rise(machine?.KswapdRuns) > 0 || hasStalled,
                HasStalled = hasStalled,
            },
            seconds);

        // Direct reclaim without a stall is at a limit, which kernels count that way from 7.1.
        long directBytes = _direct.Rise(machine?.DirectBytes);
        long targetedBytes = _targeted.Rise(machine?.TargetedBytes) + (hasStalled ? 0 : directBytes);
        foreach (Pool pool in pools.Each)
        {
            if (!pool.IsNode)
            {
                pool.Flow.Add(_limits[pool].Read(pool, targetedBytes, refaultBytes, sample.PageBytes), seconds);
            }
        }
    }

    private sealed class LimitCounters
    {
        private Counter _cache;
        private Counter _evicted;
        private Counter _requested;
        private Counter _hits;
        private Counter _refaults;

        // cgroup v1 counts no evictions, and before 6.0 no refaults. The machine's figures stand in, and before 5.8,
        // when that has none either, each hit of the limit has evicted a page at least.
        public FlowStep Read(Pool pool, long targetedBytes, long refaultBytes, int pageBytes)
        {
            PoolSample memory = pool.Memory;
            (long hits, long requestedBytes) = (_hits.Rise(memory.Hits), _requested.Rise(pool.EvictedBytes));
            long evictedBytes = memory.EvictedBytes is not null ? _evicted.Rise(memory.EvictedBytes)
                : hits > 0 ? Math.Max(targetedBytes, requestedBytes + (hits * pageBytes))
                : requestedBytes;
            return new(_cache.Change(memory.CacheBytes) + evictedBytes + pool.Streams.DroppedBytes)
            {
                AgedBytes = evictedBytes + pool.Streams.AgedBytes,
                RefaultBytes = memory.RefaultBytes is null ? refaultBytes : _refaults.Rise(memory.RefaultBytes),
                KernelReclaimed = hits > 0,
                HasStalled = hits > 0,
            };
        }
    }
}
