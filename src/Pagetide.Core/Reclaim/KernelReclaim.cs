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

    public static ReclaimScope BestScope(Pool pool, Sample sample, Settings settings)
    {
        ReclaimScope best = ReclaimScope.None;
        foreach (BackendHealth health in pool.Reclaimers)
        {
            ReclaimScope scope = ScopeOf(health, pool, sample, settings);
            best = scope > best ? scope : best;
        }

        return best;
    }

    public static bool IsBusy(Pool pool, TimeSpan now) => RunningCount(pool, now) > 0;

    public static bool TryRequest(
        Pool pool, ReclaimScope scope, Sample sample, Settings settings, List<ReclaimRequest> requests)
    {
        foreach (BackendHealth health in pool.Reclaimers)
        {
            if (ScopeOf(health, pool, sample, settings) == scope)
            {
                long passBytes = health.Backend == BackendKind.Node ? pool.Memory.CacheBytes / NodePassesPerCache : 0;
                requests.Add(new(health.Backend, pool.Id, Math.Max(pool.Decision.ReclaimBytes, passBytes), passBytes));
                health.Begin(requests[^1].Bytes, sample.Time);
                pool.RequestedBytes += requests[^1].Bytes;
                return true;
            }
        }

        return false;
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
                pool.EvictedBytes += bytes;
                _evictedBytes[(int)health.Backend] += bytes;
            }

            foreach ((ReclaimRequest request, string? error) in sample.Results)
            {
                if (request.Pool == pool.Id)
                {
                    pool.Reclaimers[(int)request.Backend].End(error, sample.Time);
                }
            }
        }
    }

    private static ReclaimScope ScopeOf(BackendHealth health, Pool pool, Sample sample, Settings settings) =>
        settings.Allows(health.Backend) && health.StateAt(sample.Time) == BackendState.Ready
            ? sample.Support.ScopeOf(health.Backend, pool.Memory)
            : ReclaimScope.None;

    private static int RunningCount(Pool pool, TimeSpan now) =>
        (pool.Reclaimers[0].IsRunning(now) ? 1 : 0) + (pool.Reclaimers[1].IsRunning(now) ? 1 : 0);
}
