namespace Pagetide.Core.Policies;

/// <summary>Keeps just enough headroom in each pool that file I/O is filling, and polls as fast as needed.</summary>
internal sealed class AdaptivePolicy : IPolicy
{
    private const double ShortestPollSeconds = 0.004;

    /// <summary>At rest, the poll assumes that a reader this fast could start at any moment.</summary>
    private const double FastestBytesPerSecond = 4 * Units.GiB;

    /// <summary>A job's limit can be far nearer than the node's, so even an empty node is polled this often.</summary>
    private const int MaxRestIntervals = 4;

    private readonly RefaultGuard _nodeRefaults = new();
    private readonly PoolTable<PoolGovernor> _governors;
    private TimeSpan? _lastTime;

    public AdaptivePolicy() => _governors = new(pool => new(pool.IsNode ? _nodeRefaults : new()));

    public TimeSpan Decide(Sample sample, List<Pool> pools, Flow machine, Settings settings)
    {
        double seconds = Math.Max(1e-5, (sample.Time - _lastTime)?.TotalSeconds ?? 1);
        _lastTime = sample.Time;
        _nodeRefaults.Update(PoolTotals.Of(pools), machine, seconds);

        double restSeconds = settings.Tuning.RestInterval.TotalSeconds;
        double pollSeconds = restSeconds * (machine.IsActive ? 1 : MaxRestIntervals);
        bool someNodeHasRoom = false;
        foreach (Pool pool in pools)
        {
            pool.Decision = default;
            if (sample.Machine is not null)
            {
                pool.Decision = _governors[pool].Decide(pool, machine, settings.Tuning, seconds);
                pollSeconds = Math.Min(pollSeconds, PollSeconds(pool, restSeconds));

                // Nodes without cache are GPU or CXL memory, where no stream spills to.
                someNodeHasRoom |= pool.IsNode && pool.Memory.CacheBytes > 0
                    && pool.Memory.HeadroomBytes >= pool.Decision.TargetBytes;
            }
        }

        // While a stream can spill to another node, kswapd sleeps, and that node's cache is not ours to take.
        foreach (Pool pool in pools)
        {
            pool.Decision = pool.Decision with { AnyNode = !someNodeHasRoom || machine.KernelReclaimed };
        }

        return TimeSpan.FromSeconds(pollSeconds);
    }

    // Four polls before the headroom could be gone.
    private static double PollSeconds(Pool pool, double restSeconds) =>
        pool.Flow.IsActive && !pool.Decision.Reason.IsHeldBack
            ? Math.Max(ShortestPollSeconds, pool.Memory.HeadroomBytes / pool.Flow.BytesPerSecond / 4)
            : pool.Flow.IsActive ? 4 * ShortestPollSeconds
            : Math.Max(restSeconds, pool.Memory.HeadroomBytes / FastestBytesPerSecond / 4);
}
