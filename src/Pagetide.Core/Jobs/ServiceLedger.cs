using System.Runtime.InteropServices;

namespace Pagetide.Core.Jobs;

/// <summary>What pagetide has seen and done in some memory over a time.</summary>
/// <param name="EvictedBytes">By the kernel, at pagetide's request.</param>
/// <param name="Reason">The most telling one during its I/O.</param>
internal readonly record struct Served(
    long GrownBytes = 0,
    long EvictedBytes = 0,
    long DroppedBytes = 0,
    long RereadBytes = 0,
    ReasonCode Reason = default)
{
    public static Served operator +(Served a, Served b) => new(
        a.GrownBytes + b.GrownBytes,
        a.EvictedBytes + b.EvictedBytes,
        a.DroppedBytes + b.DroppedBytes,
        a.RereadBytes + b.RereadBytes,
        a.Reason > b.Reason ? a.Reason : b.Reason);
}

/// <summary>Adds up each tick's work for every cgroup, until the job records take it over.</summary>
internal sealed class ServiceLedger
{
    private const int MaxGroups = 1024;

    private readonly PoolTable<Eviction> _evictions = new(_ => new());
    private readonly Dictionary<string, Served> _groups = [];
    private Served _nodes;

    public void Add(Sample sample, PoolSet pools)
    {
        _nodes += new Served(pools.AllNodes.Flow.GrownBytes);
        foreach (Pool pool in pools.Each)
        {
            ReasonCode reason = pool.Flow.IsActive || pool.Memory.IsExcluded ? pool.Decision.Reason.Code : default;
            Served served = new(EvictedBytes: _evictions[pool].RiseTo(pool.EvictedBytes), Reason: reason);
            if (pool.IsNode)
            {
                _nodes += served;
            }
            else if (pool.Flow.GrownBytes + served.EvictedBytes > 0)
            {
                Add(pool.Id.Name, served with { GrownBytes = pool.Flow.GrownBytes });
            }
        }

        foreach (MountSummary mount in sample.Mounts)
        {
            foreach ((PoolId id, StreamCounts counts) in mount.Counts)
            {
                if (id.Kind == PoolKind.Group)
                {
                    long rereadBytes = counts.MissedBytes + counts.RereadOnceBytes;
                    Add(id.Name, new(DroppedBytes: counts.DroppedBytes, RereadBytes: rereadBytes));
                }
            }
        }
    }

    /// <summary>All since the last call.</summary>
    public (Served Nodes, KeyValuePair<string, Served>[] Groups) Take()
    {
        (Served, KeyValuePair<string, Served>[]) taken = (_nodes, [.. _groups]);
        _nodes = default;
        _groups.Clear();
        return taken;
    }

    public void Add(string group, Served served)
    {
        if (_groups.Count < MaxGroups)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(_groups, group, out _) += served;
        }
    }

    private sealed class Eviction
    {
        private long _bytes;

        public long RiseTo(long bytes)
        {
            (long riseBytes, _bytes) = (bytes - _bytes, bytes);
            return riseBytes;
        }
    }
}
