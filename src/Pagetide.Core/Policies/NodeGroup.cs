namespace Pagetide.Core.Policies;

/// <summary>
/// Nodes that a reader fills together. Cache spills from one to the next and kswapd sleeps until all are full, so
/// they have one headroom. Each gives to it in proportion to its cold cache, so that they turn over together.
/// </summary>
/// <param name="nodes">Null for all but the GPUs'.</param>
internal sealed class NodeGroup(int[]? nodes)
{
    private readonly PoolGovernor _governor = new();

    // A node that holds the headroom has less cache than it had when its oldest data came in, so each counts with the
    // most that it has had in this turnover.
    private readonly Dictionary<PoolId, long> _weightBytes = [];
    private long _allWeightBytes;
    private long _turnoverEndBytes;
    private bool _isTurnoverOver;

    // The nodes are asked in rounds. Else a small one, whose request ends first, would give as much as a large one.
    private bool _isFreeing;

    public int[]? Nodes => nodes;

    public PoolSample Memory { get; private set; }

    public Decision Decision { get; private set; }

    public bool IsPaused => _governor.IsPaused;

    private bool WouldSpillToGpu { get; set; }

    public void Decide(PoolSet pools, Tuning tuning, TimeSpan now, double seconds)
    {
        (int count, long evictedBytes, _allWeightBytes, _isFreeing) = (0, 0, 0, false);
        WouldSpillToGpu = nodes is null && pools.Each.Exists(static pool => pool.Memory.IsGpu);
        foreach (Pool pool in pools.Each)
        {
            if (PoolSet.IsAmong(pool, nodes))
            {
                (count, evictedBytes) = (count + 1, evictedBytes + pool.EvictedBytes);
                _isFreeing |= KernelReclaim.IsRunning(pool, now);
                long coldBytes = ReclaimableBytesOf(pool.Memory, tuning);
                long mostBytes = _isTurnoverOver ? 0 : _weightBytes.GetValueOrDefault(pool.Id);
                _allWeightBytes += _weightBytes[pool.Id] =
                    Math.Clamp(mostBytes, coldBytes, coldBytes + pool.Memory.HeadroomBytes);
            }
        }

        Pool all = pools.AllNodes;
        Memory = pools.SumOfNodes(nodes);
        Governed group = new(Memory, all.Flow, all.Layer, evictedBytes, all.Streams)
        {
            NodeCount = Math.Max(1, count),
            MayMissRefaults = pools.MayMissRefaults && !WouldSpillToGpu,
            WouldSpillToGpu = WouldSpillToGpu,
            HasSteeredKswapd = pools.HasSteeredKswapd,
        };
        Decision = _governor.Decide(group, tuning, seconds);
        _isTurnoverOver = evictedBytes >= _turnoverEndBytes;
        _turnoverEndBytes = _isTurnoverOver ? evictedBytes + Memory.CapacityBytes : _turnoverEndBytes;
    }

    public Decision ShareOf(in PoolSample node, Tuning tuning)
    {
        long reclaimableBytes = ReclaimableBytesOf(node, tuning);
        double share = (double)_weightBytes.GetValueOrDefault(node.Id) / Math.Max(1, _allWeightBytes);
        long requestBytes = Math.Max(ReclaimBudget.SmallestBytes, (long)(share * Decision.ReclaimBytes));
        return Decision with
        {
            TargetBytes = (long)((double)Decision.TargetBytes * node.TotalBytes / Math.Max(1, Memory.TotalBytes)),
            ReclaimableBytes = Math.Min(reclaimableBytes, Decision.ReclaimableBytes),
            ReclaimBytes = Decision.ReclaimBytes > 0 && !_isFreeing ? Math.Min(requestBytes, reclaimableBytes) : 0,
            ShortBytes = (long)(share * Decision.ShortBytes),
            AnyNode = true,
        };
    }

    private long ReclaimableBytesOf(in PoolSample node, Tuning tuning) =>
        new ReclaimBudget(WouldSpillToGpu ? node with { ColdBytes = node.CacheBytes } : node, tuning.CacheFloor).Bytes;
}
