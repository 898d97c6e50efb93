using System.Runtime.InteropServices;
using Pagetide.Core.Sampling;
using Pagetide.Core.Text;

namespace Pagetide.Core.Policies;

/// <summary>Keeps just enough headroom in each pool that file I/O is filling, and polls as fast as needed.</summary>
internal sealed class AdaptivePolicy : IPolicy
{
    private const double ShortestPollSeconds = 0.004;

    /// <summary>At rest, the poll assumes that a reader this fast could start at any moment.</summary>
    private const double FastestBytesPerSecond = 4 * Units.GiB;

    /// <summary>A job's limit can be far nearer than the node's, so even an empty node is polled this often.</summary>
    private const int MostRestIntervals = 4;

    private readonly Tuning _tuning;
    private readonly RefaultGuard _nodeRefaults = new();
    private readonly PoolTable<PoolGovernor> _governors;
    private TimeSpan? _lastTime;

    public AdaptivePolicy(Tuning tuning) =>
        (_tuning, _governors) = (tuning, new(pool => new(tuning, pool.Kind == PoolKind.Node ? _nodeRefaults : new())));

    public TimeSpan Decide(Sample sample, Flow machine)
    {
        double seconds = Math.Max(1e-5, (sample.Time - _lastTime)?.TotalSeconds ?? 1);
        _lastTime = sample.Time;
        _governors.KeepOnly(sample.Pools);
        _nodeRefaults.Update(CollectionsMarshal.AsSpan(sample.Pools), PoolKind.Node, machine, seconds);

        double pollSeconds = _tuning.RestInterval.TotalSeconds * (machine.IsActive ? 1 : MostRestIntervals);
        bool someNodeHasRoom = false;
        foreach (Pool pool in sample.Pools)
        {
            pool.Decision = default;
            if (pool.Sample is PoolSample memory && sample.Machine is not null)
            {
                pool.Decision = _governors[pool].Decide(pool, memory, machine, seconds);
                pollSeconds = Math.Min(pollSeconds, PollSeconds(pool, memory));

                // Nodes without cache are GPU or CXL memory, where no stream spills to.
                someNodeHasRoom |= pool.Kind == PoolKind.Node && memory.CacheBytes > 0
                    && memory.HeadroomBytes >= pool.Decision.TargetBytes;
            }
        }

        // While a stream can spill to another node, kswapd sleeps, and that node's cache is not ours to take.
        foreach (Pool pool in sample.Pools)
        {
            pool.Decision = pool.Decision with { AnyNode = !someNodeHasRoom || machine.KernelReclaimed };
        }

        return TimeSpan.FromSeconds(pollSeconds);
    }

    // Four looks before the headroom could be gone.
    private double PollSeconds(Pool pool, in PoolSample memory) =>
        pool.Flow.IsActive && !pool.Decision.Reason.IsHeldBack
            ? Math.Max(ShortestPollSeconds, memory.HeadroomBytes / pool.Flow.BytesPerSecond / 4)
            : pool.Flow.IsActive ? 4 * ShortestPollSeconds
            : Math.Max(_tuning.RestInterval.TotalSeconds, memory.HeadroomBytes / FastestBytesPerSecond / 4);
}
