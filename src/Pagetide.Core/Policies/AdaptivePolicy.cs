using System.Runtime.CompilerServices;

namespace Pagetide.Core.Policies;

/// <summary>Keeps just enough headroom in each pool that file I/O is filling, and polls as fast as needed.</summary>
internal sealed class AdaptivePolicy : IPolicy
{
    private const double ShortestPollSeconds = 0.004;

    /// <summary>However much room there is, a job that starts on pagetide's CPU has to be noticed.</summary>
    private const double LongestPollUnderIoSeconds = 0.025;

    /// <summary>At rest, the poll assumes that a reader this fast could start at any moment.</summary>
    private const double FastestBytesPerSecond = 4 * Units.GiB;

    /// <summary>A job's limit can be far nearer than the node's, so even an empty node is polled this often.</summary>
    private const int MaxRestIntervals = 4;

    private readonly NodeGroup _allNodes = new(nodes: null);
    private readonly List<NodeGroup> _bindings = [];
    private readonly ConditionalWeakTable<Pool, PoolGovernor> _limits = [];
    private readonly ConditionalWeakTable<Pool, GpuGovernor> _gpus = [];
    private readonly ConditionalWeakTable<Pool, RoomGovernor> _rooms = [];
    private TimeSpan? _lastTime;

    /// <summary>The sum of every pool's <see cref="Decision.CausedRereadBytes"/>.</summary>
    public long CausedRereadBytes { get; private set; }

    public TimeSpan Decide(Sample sample, PoolSet pools, Settings settings, List<Decision> decisions)
    {
        double seconds = Math.Max(1e-5, (sample.Time - _lastTime)?.TotalSeconds ?? 1);
        _lastTime = sample.Time;
        (Flow machine, double restSeconds) = (pools.AllNodes.Flow, settings.Tuning.RestInterval.TotalSeconds);
        double pollSeconds =
            machine.IsActive ? Math.Min(restSeconds, LongestPollUnderIoSeconds) : restSeconds * MaxRestIntervals;
        void Poll(in PoolSample memory, Flow flow, in Decision decision) =>
            pollSeconds = Math.Min(pollSeconds, PollSeconds(memory, flow, decision.Reason, restSeconds));

        FollowBindings(sample.Bindings);
        _allNodes.Decide(pools, settings.Tuning, sample.Time, seconds);
        CausedRereadBytes += _allNodes.Decision.CausedRereadBytes;
        Poll(_allNodes.Memory, machine, _allNodes.Decision);
        foreach (NodeGroup binding in _bindings)
        {
            binding.Decide(pools, settings.Tuning, sample.Time, seconds);
            Poll(binding.Memory, machine, binding.Decision);
        }

        // Where a node holds nothing but hot cache, a backend that cannot aim would take that.
        bool mayTakeAnyNode = !pools.Each.Exists(static pool => PoolSet.IsAmong(pool, null)
            && pool.Memory.CacheBytes > pool.Memory.TotalBytes / 16
            && new ReclaimBudget(pool.Memory, default).Bytes == 0);
        foreach (Pool pool in pools.Each)
        {
            Decision decision;
            if (pool.Group is Group group)
            {
                decision = ForLimit(pool, group, sample, settings.Tuning, seconds);
                CausedRereadBytes += decision.CausedRereadBytes;
                if (pool.Memory.TotalBytes > 0)
                {
                    Poll(pool.Memory, pool.Flow, decision);
                }
            }
            else if (pool.Memory.IsGpu)
            {
                bool canAim = KernelReclaim.CanAim(pool, sample, settings);
                decision = _gpus.GetOrCreateValue(pool).Decide(pool, canAim, seconds) with { AnyNode = mayTakeAnyNode };
            }
            else
            {
                decision = ForIo(pool, settings.Tuning);
                if (settings.MakeRoom)
                {
                    RoomGovernor room = _rooms.GetOrCreateValue(pool);
                    decision = room.Decide(decision, pool.Memory, settings.Tuning, _allNodes.IsPaused, seconds)
                        is Decision forRoom ? forRoom with { AnyNode = mayTakeAnyNode } : decision;
                    Poll(pool.Memory, room.Allocations, decision);
                }
            }

            decisions.Add(sample.Machine is null ? default : decision);
        }

        return TimeSpan.FromSeconds(pollSeconds);
    }

    // Four polls before the headroom could be gone.
    private static double PollSeconds(in PoolSample memory, Flow flow, in Reason reason, double restSeconds) =>
        !flow.IsActive ? Math.Max(restSeconds, memory.HeadroomBytes / FastestBytesPerSecond / 4)
        : reason.IsLeftToKernel ? LongestPollUnderIoSeconds
        : reason.IsHeldBack ? 4 * ShortestPollSeconds
        : Math.Max(ShortestPollSeconds, memory.HeadroomBytes / flow.BytesPerSecond / 4);

    private Decision ForLimit(Pool pool, Group group, Sample sample, Tuning tuning, double seconds)
    {
        if (pool.Memory.TotalBytes == 0 || group.IsLeftAlone(sample.Time))
        {
            return new(pool.Memory.TotalBytes == 0 ? Reason.NoFileIo(0) : new(ReasonCode.Excluded));
        }

        Governed limit = new(pool.Memory, pool.Flow, pool.Layer, pool.EvictedBytes, pool.Streams)
        {
            MayMissRefaults =
                sample.Support.UsesGenerations && (sample.Support.NodeCount > 1 || group.Children.Count > 0),
        };
        Decision decision = _limits.GetOrCreateValue(pool).Decide(limit, tuning, seconds);
        return group.Surveys.KnowsReaders || decision.ReclaimBytes == 0
            ? decision
            : new(decision.Reason with { Code = ReasonCode.EnoughHeadroom }) { TargetBytes = decision.TargetBytes };
    }

    /// <summary>The node's share of what all the nodes need, unless readers that are bound to it need more.</summary>
    private Decision ForIo(Pool node, Tuning tuning)
    {
        Decision decision = _allNodes.ShareOf(node.Memory, tuning);
        foreach (NodeGroup binding in _bindings)
        {
            if (PoolSet.IsAmong(node, binding.Nodes) && binding.ShareOf(node.Memory, tuning) is var bound
                && bound.ReclaimBytes > decision.ReclaimBytes)
            {
                decision = bound with { AnyNode = decision.ReclaimBytes > 0 };
            }
        }

        return decision;
    }

    private void FollowBindings(int[][] bindings)
    {
        for (int i = _bindings.Count - 1; i >= 0; i--)
        {
            if (IndexOf(_bindings[i].Nodes, bindings) < 0)
            {
                _bindings.RemoveAt(i);
            }
        }

        for (int i = 0; i < bindings.Length; i++)
        {
            bool isKnown = false;
            foreach (NodeGroup known in _bindings)
            {
                isKnown |= IndexOf(known.Nodes, bindings) == i;
            }

            if (!isKnown)
            {
                _bindings.Add(new(bindings[i]));
            }
        }
    }

    private static int IndexOf(int[]? nodes, int[][] bindings)
    {
        int index = bindings.Length - 1;
        while (index >= 0 && !bindings[index].AsSpan().SequenceEqual(nodes))
        {
            index--;
        }

        return index;
    }
}
