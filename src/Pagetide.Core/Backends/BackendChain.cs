using Pagetide.Core.Policies;
using Pagetide.Core.Sampling;

namespace Pagetide.Core.Backends;

/// <summary>
/// Gives each decision to the cheapest backend that fits it, and falls to the next: spent stream data first,
/// then a kernel backend that can aim at the pool, then any streamed data, and last the whole machine's cache.
/// </summary>
internal sealed class BackendChain
{
    private readonly PoolTable<Route[]> _routes;
    private readonly long[] _evictedBytes = new long[(int)BackendKind.Files];
    private Counter _targeted;

    /// <param name="backends">Kernel backends are tried in this order.</param>
    public BackendChain(IReadOnlyList<IBackend> backends) =>
        _routes = new(pool => [.. backends.Select(backend => new Route(backend, pool))]);

    public Route[] RoutesOf(Pool pool) => _routes[pool];

    public long EvictedBytes(BackendKind kernelBackend) => _evictedBytes[(int)kernelBackend];

    public void NoteOutcomes(Sample sample)
    {
        foreach (Pool pool in sample.Pools)
        {
            foreach (Route route in _routes[pool])
            {
                route.NoteOutcome();
            }
        }
    }

    /// <summary>
    /// No reclaim file says what it freed, so the kernel's count is shared among the slices in flight:
    /// evenly, since a small slice runs as fast as a large one.
    /// </summary>
    public void Account(Sample sample)
    {
        _routes.KeepOnly(sample.Pools);
        int slices = 0;
        foreach (Pool pool in sample.Pools)
        {
            foreach (Route route in _routes[pool])
            {
                slices += IsEvicting(route, sample.Time) ? 1 : 0;
            }
        }

        long targetedBytes = _targeted.Rise(sample.Machine?.TargetedBytes);
        foreach (Pool pool in sample.Pools)
        {
            foreach (Route route in _routes[pool])
            {
                if (IsEvicting(route, sample.Time))
                {
                    long bytes = route.Credit(targetedBytes / slices--);
                    targetedBytes -= bytes;
                    pool.EvictedBytes += bytes;
                    _evictedBytes[(int)route.Backend.Kind] += bytes;
                }

                route.Settle(sample.Time);
            }
        }
    }

    /// <summary>Starts what the pool's decision asks for. False if no backend can do that now.</summary>
    public bool TryServe(Pool pool, TimeSpan now)
    {
        Route[] routes = _routes[pool];
        Route? files = null;
        Aim bestAim = Aim.None;
        bool isBusy = false;
        foreach (Route route in routes)
        {
            Health health = route.HealthAt(now);
            isBusy |= route.RunningBytes > 0 && health != Health.Stuck;
            if (route.Backend.Kind == BackendKind.Files)
            {
                files = route;
            }
            else if (health == Health.Ready)
            {
                bestAim = (Aim)Math.Max((int)bestAim, (int)route.Backend.AimAt(pool));
            }
        }

        Decision decision = pool.Decision;
        pool.Streams.FilesOnly = bestAim != Aim.Pool;
        pool.Streams.DropBehind = decision.DropBehind && bestAim != Aim.None;
        pool.Streams.Writeback = decision.Writeback;
        return isBusy
            || decision.ReclaimBytes == 0
            || files?.TryStart(now, spentOnly: true) == true
            || TryKernel(routes, pool, Aim.Pool, now)
            || files?.TryStart(now, spentOnly: false) == true
            || (decision.AnyNode && TryKernel(routes, pool, Aim.Machine, now));
    }

    private static bool IsEvicting(Route route, TimeSpan now) =>
        route.RunningBytes > 0 && route.Backend.Kind != BackendKind.Files && route.HealthAt(now) != Health.Stuck;

    private static bool TryKernel(Route[] routes, Pool pool, Aim aim, TimeSpan now)
    {
        foreach (Route route in routes)
        {
            bool fits = route.Backend.Kind != BackendKind.Files && route.Backend.AimAt(pool) == aim;
            if (fits && route.TryStart(now, spentOnly: false))
            {
                return true;
            }
        }

        return false;
    }
}
