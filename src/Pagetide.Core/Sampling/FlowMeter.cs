using System.Runtime.CompilerServices;

namespace Pagetide.Core.Sampling;

/// <summary>
/// Works out where file I/O is making the cache grow. Growth is the cache's change plus whatever was freed
/// meanwhile, so it sees every file system alike, and memory that a job allocates cancels out.
/// </summary>
internal sealed class FlowMeter
{
    private const double ShortestTickSeconds = 1e-5;
    private const double HitMemorySeconds = 2;

    /// <summary>
    /// A group with less of the machine's I/O than this has neighbours whose refaults look like its own.
    /// </summary>
    private const double SoleShare = 0.75;

    private readonly ConditionalWeakTable<Group, GroupCounters> _groups = [];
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
    private (double Bytes, double Hits) _atLimits;

    /// <summary>Updates the flow of each group that is awake, and the one that the nodes share.</summary>
    /// <param name="freedBytes">What the kernel has evicted at pagetide's request since the last call.</param>
    public void Measure(Sample sample, Pool nodes, (long OnNodes, long InGroups) freedBytes)
    {
        double seconds = Math.Max(ShortestTickSeconds, (sample.Time - _lastTime)?.TotalSeconds ?? 1);
        _lastTime = sample.Time;
        (MachineSample? machine, StreamCounts streams) = (sample.Machine, nodes.Streams);
        bool hasStalled = _stalls.Rise(machine?.DirectReclaims) > 0;
        long refaultBytes = _refaults.Rise(machine?.RefaultBytes);
        long directBytes = _direct.Rise(machine?.DirectBytes);
        nodes.Flow.Add(
            new(_cache.Change(machine?.CacheBytes) + _evicted.Rise(machine?.EvictedBytes) + streams.DroppedBytes)
            {
                // From 7.1 the count of direct reclaim includes reclaim at limits, which ages no node.
                AgedBytes = _kswapd.Rise(machine?.KswapdBytes) + freedBytes.OnNodes + streams.AgedBytes
                    + (sample.Support.ReclaimsLocally ? directBytes : 0),
                RefaultBytes = refaultBytes,
                MissedBytes = streams.MissedBytes,
                DirtiedBytes = _dirtied.Rise(machine?.DirtiedBytes),
                KernelReclaimed = _kswapdRuns.Rise(machine?.KswapdRuns) > 0 || hasStalled,
                HasStalled = hasStalled,
            },
            seconds);

        // Direct reclaim without a stall is at a limit, which kernels count that way from 7.1.
        long targetedBytes = _targeted.Rise(machine?.TargetedBytes) + (hasStalled ? 0 : directBytes);
        long bytesPerHit = BytesPerHit(sample, targetedBytes - freedBytes.OnNodes - freedBytes.InGroups, seconds);
        int evicting = 0;
        foreach (Group group in sample.Groups.Awake)
        {
            evicting += group.HasOwnLimit && group.Flow is { IsActive: true, TotalAgedBytes: > 0 } ? 1 : 0;
        }

        foreach (Group group in sample.Groups.Awake)
        {
            bool isSole = group.Flow.BytesPerSecond >= SoleShare * nodes.Flow.BytesPerSecond;
            FlowStep step = _groups.GetOrCreateValue(group).Step(group, bytesPerHit, refaultBytes, isSole);
            bool isGuessed = group.Sample.EvictedBytes is null && evicting > 1;
            group.Flow.Add(step with { GuessedBytes = isGuessed ? step.AgedBytes : 0 }, seconds);
        }
    }

    // cgroup v1 counts no evictions, so the machine's are shared out by the hits of each limit. Before 5.8, when the
    // machine has no count either, each hit has evicted a page at least.
    private long BytesPerHit(Sample sample, long evictedBytes, double seconds)
    {
        long hits = 0;
        foreach (Group group in sample.Groups.Awake)
        {
            hits += _groups.GetOrCreateValue(group).OwnHits.Rise(group.HasSample ? group.Sample.Hits : null);
        }

        double kept = Math.Exp(-seconds / HitMemorySeconds);
        _atLimits = (Math.Max(0, (_atLimits.Bytes * kept) + evictedBytes), (_atLimits.Hits * kept) + hits);
        return (long)Math.Clamp(
            _atLimits.Bytes / Math.Max(1, _atLimits.Hits),
            sample.PageBytes,
            ByteRange.LargestFolioBytes(sample.PageBytes));
    }

    private sealed class GroupCounters
    {
        public Counter OwnHits;
        private Counter _cache;
        private Counter _evicted;
        private Counter _freed;
        private Counter _hits;
        private Counter _refaults;
        private StreamCounts _streams;

        // Before 6.0 cgroup v1 counts no refaults either, and the machine's stand in.
        public FlowStep Step(Group group, long bytesPerHit, long machineRefaultBytes, bool isSole)
        {
            ref readonly CgroupSample sample = ref group.Sample;
            (long hits, long freedBytes) = (_hits.Rise(group.Hits), _freed.Rise(group.FreedBytes));
            long evictedBytes =
                sample.EvictedBytes is null ? freedBytes + (hits * bytesPerHit) : _evicted.Rise(sample.EvictedBytes);
            (StreamCounts before, _streams) = (_streams, group.Streams);
            long changeBytes = _cache.Change(group.HasSample ? sample.CacheBytes : null);
            return new(changeBytes + evictedBytes + _streams.DroppedBytes - before.DroppedBytes)
            {
                AgedBytes = evictedBytes + (group.Pool?.Streams.AgedBytes ?? 0),
                RefaultBytes = sample.RefaultBytes is null ? machineRefaultBytes : _refaults.Rise(sample.RefaultBytes),
                DoubtfulBytes = sample.RefaultBytes is null && !isSole ? machineRefaultBytes : 0,
                MissedBytes = _streams.MissedBytes - before.MissedBytes,
                KernelReclaimed = hits > 0,
                HasStalled = hits > 0,
            };
        }
    }
}
