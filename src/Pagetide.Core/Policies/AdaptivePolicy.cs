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

    private readonly RefaultGuard _nodeRefaults = new();
    private readonly PoolTable<PoolGovernor> _governors;
    private readonly PoolTable<GpuGovernor> _gpus = new(_ => new());
    private readonly PoolTable<RoomGovernor> _rooms = new(_ => new());
    private TimeSpan? _lastTime;
    private bool _wouldSpillToGpu;

    public AdaptivePolicy() => _governors = new(pool => new(pool.IsNode ? _nodeRefaults : new()));

    public TimeSpan Decide(Sample sample, List<Pool> pools, Flow machine, Settings settings)
    {
        double seconds = Math.Max(1e-5, (sample.Time - _lastTime)?.TotalSeconds ?? 1);
        _lastTime = sample.Time;
        _nodeRefaults.Update(PoolTotals.Of(pools), machine, seconds);

        double restSeconds = settings.Tuning.RestInterval.TotalSeconds;
        double pollSeconds =
            machine.IsActive ? Math.Min(restSeconds, LongestPollUnderIoSeconds) : restSeconds * MaxRestIntervals;
        foreach (Pool pool in pools)
        {
            pool.Decision = default;
            if (sample.Machine is not null && pool.Memory.IsGpu)
            {
                bool canAim = KernelReclaim.BestScope(pool, sample, settings) == ReclaimScope.Pool;
                pool.Decision = _gpus[pool].Decide(pool, canAim, seconds);
            }
            else if (sample.Machine is not null)
            {
                pool.Decision =
                    _governors[pool].Decide(pool, machine, settings.Tuning, _wouldSpillToGpu && pool.IsNode, seconds);
                pollSeconds = Math.Min(pollSeconds, PollSeconds(pool, pool.Flow, restSeconds));
                if (settings.MakeRoom && pool.IsNode)
                {
                    RoomGovernor room = _rooms[pool];
                    pool.Decision =
                        room.Decide(pool.Decision, pool.Memory, settings.Tuning, _nodeRefaults.IsPaused, seconds);
                    pollSeconds = Math.Min(pollSeconds, PollSeconds(pool, room.Allocations, restSeconds));
                }
            }
        }

        AllowOtherNodes(pools, machine);
        return TimeSpan.FromSeconds(pollSeconds);
    }

    // Four polls before the headroom could be gone.
    private static double PollSeconds(Pool pool, Flow flow, double restSeconds) =>
        flow.IsActive && !pool.Decision.Reason.IsHeldBack
            ? Math.Max(ShortestPollSeconds, pool.Memory.HeadroomBytes / flow.BytesPerSecond / 4)
            : flow.IsActive ? 4 * ShortestPollSeconds
            : Math.Max(restSeconds, pool.Memory.HeadroomBytes / FastestBytesPerSecond / 4);

    /// <summary>Says for each pool whether a backend that cannot aim may serve it.</summary>
    private void AllowOtherNodes(List<Pool> pools, Flow machine)
    {
        (bool hasGpu, bool someNodeHasRoom, bool wouldTakeHotCache) = (false, false, false);
        foreach (Pool pool in pools)
        {
            PoolSample memory = pool.Memory;
            hasGpu |= memory.IsGpu;

            // A node without cache is one that no stream spills to, such as CXL memory.
            if (pool.IsNode && !memory.IsGpu && memory.CacheBytes > 0)
            {
                someNodeHasRoom |= memory.HeadroomBytes >= pool.Decision.TargetBytes;
                wouldTakeHotCache |= pool.Decision.ReclaimableBytes == 0 && memory.CacheBytes > memory.TotalBytes / 16;
            }
        }

        // While a stream can spill to another node, kswapd sleeps, and that node's cache is not ours to take.
        _wouldSpillToGpu = hasGpu && !someNodeHasRoom;
        foreach (Pool pool in pools)
        {
            bool isForIo = pool.Decision.Reason.Code is not (ReasonCode.MakingRoom or ReasonCode.GpuCache);
            pool.Decision = pool.Decision with
            {
                AnyNode = isForIo ? !someNodeHasRoom || machine.KernelReclaimed : !wouldTakeHotCache,
            };
        }
    }
}
