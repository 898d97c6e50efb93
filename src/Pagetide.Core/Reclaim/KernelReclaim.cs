namespace Pagetide.Core.Reclaim;

/// <summary>Chooses among the kernel's reclaimers, and works out what each has freed.</summary>
internal sealed class KernelReclaim
{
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

        requests.Add(ReclaimRequest.For(health.Backend, pool.Memory, decision.ReclaimBytes));
        health.Begin(requests[^1].Bytes, sample.Time);
        pool.RequestedBytes += requests[^1].Bytes;
        return true;
    }

    public long EvictedBytes(BackendKind backend) => _evictedBytes[(int)backend];

    /// <summary>
    /// No reclaim file says what it freed, so the kernel's count is shared among the requests in flight: evenly,
    /// since a small request runs as fast as a large one.
    /// </summary>
    /// <returns>What they have freed since the last call.</returns>
    public (long OnNodes, long InGroups) Account(Sample sample, List<Pool> pools)
    {
        (int running, long onNodes, long inGroups) = (0, 0, 0);
        foreach (Pool pool in pools)
        {
            running += RunningCount(pool, sample.Time);
        }

        long targetedBytes = _targeted.Rise(sample.Machine?.TargetedBytes);
        foreach (Pool pool in pools)
        {
            long earlierBytes = pool.EvictedBytes;
            foreach (BackendHealth health in pool.Reclaimers)
            {
                long bytes = health.IsRunning(sample.Time) ? health.Credit(targetedBytes / running--) : 0;
                targetedBytes -= bytes;
                Count(pool, health.Backend, bytes);
            }

            foreach (ReclaimResult result in sample.Results)
            {
                if (result.Request.Pool == pool.Id)
                {
                    BackendKind backend = result.Request.Backend;
                    Count(pool, backend, pool.Reclaimers[(int)backend].End(result, sample.Time));
                }
            }

            pool.Group?.NoteFreed(pool.EvictedBytes - earlierBytes);
            (pool.IsNode ? ref onNodes : ref inGroups) += pool.EvictedBytes - earlierBytes;
        }

        return (onNodes, inGroups);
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
            if ((!pool.IsNode || settings.Allows(health.Backend)) && health.StateAt(sample.Time) == BackendState.Ready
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
