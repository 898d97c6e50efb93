namespace Pagetide.Core.Reclaim;

/// <summary>Chooses among the kernel's reclaimers, and works out what each has freed.</summary>
internal sealed class KernelReclaim
{
    /// <summary>
    /// shrink_lruvec scans this part of a node's cache in one pass (DEF_PRIORITY), and frees all it can.
    /// </summary>
    private const int NodePassesPerCache = 4096;

    private readonly long[] _evictedBytes = new long[2];
    private Counter _targeted;

    /// <summary>Whether a backend can free just this pool.</summary>
    public static bool CanAim(Pool pool, Sample sample, Settings settings) =>
        FindReady(pool, anyNode: false, sample, settings) is not null;

    public static bool IsRunning(Pool pool, TimeSpan now) => RunningCount(pool, now) > 0;

    /// <summary>False if no backend has the pool in hand, and none can be asked.</summary>
    public static bool TryRequest(
        Pool pool, in Decision decision, Sample sample, Settings settings, List<ReclaimRequest> requests)
    {
        if (IsRunning(pool, sample.Time))
        {
            return true;
        }

        if (FindReady(pool, decision.AnyNode, sample, settings) is not BackendHealth health)
        {
            return false;
        }

        long passBytes = health.Backend == BackendKind.Node ? pool.Memory.CacheBytes / NodePassesPerCache : 0;
        requests.Add(new(health.Backend, pool.Id, Math.Max(decision.ReclaimBytes, passBytes), passBytes)
        {
            ReclaimableBytes = decision.ReclaimableBytes,
        });
        health.Begin(requests[^1].Bytes, sample.Time);
        pool.RequestedBytes += requests[^1].Bytes;
        return true;
    }

    public long EvictedBytes(BackendKind backend) => _evictedBytes[(int)backend];

    /// <summary>
    /// No reclaim file says what it freed, so the kernel's count is shared among the requests in flight: evenly,
    /// since a small request runs as fast as a large one.
    /// </summary>
    public void Account(Sample sample, List<Pool> pools)
    {
        int running = 0;
        foreach (Pool pool in pools)
        {
            running += RunningCount(pool, sample.Time);
        }

        long targetedBytes = _targeted.Rise(sample.Machine?.TargetedBytes);
        foreach (Pool pool in pools)
        {
            foreach (BackendHealth health in pool.Reclaimers)
            {
                long bytes = health.IsRunning(sample.Time) ? health.Credit(targetedBytes / running--) : 0;
                targetedBytes -= bytes;
                Count(pool, health.Backend, bytes);
            }

            foreach ((ReclaimRequest request, string? error, long freedBytes) in sample.Results)
            {
                if (request.Pool == pool.Id)
                {
                    BackendHealth health = pool.Reclaimers[(int)request.Backend];
                    Count(pool, request.Backend, health.End(error, freedBytes, sample.Time));
                }
            }
        }
    }

    private void Count(Pool pool, BackendKind backend, long bytes)
    {
        pool.EvictedBytes += bytes;
        _evictedBytes[(int)backend] += bytes;
    }

    private static BackendHealth? FindReady(Pool pool, bool anyNode, Sample sample, Settings settings)
    {
        foreach (BackendHealth health in pool.Reclaimers)
        {
            if (settings.Allows(health.Backend) && health.StateAt(sample.Time) == BackendState.Ready
                && sample.Support.CanFree(health.Backend, pool.Memory, anyNode))
            {
                return health;
            }
        }

        return null;
    }

    private static int RunningCount(Pool pool, TimeSpan now) =>
        (pool.Reclaimers[0].IsRunning(now) ? 1 : 0) + (pool.Reclaimers[1].IsRunning(now) ? 1 : 0);
}
