using Pagetide.Cli.Configuration;
using Pagetide.Cli.Daemon;
using Pagetide.Core.Backends;
using Pagetide.Core.Policies;
using Pagetide.Core.Sampling;
using Pagetide.Core.Text;
using Pagetide.Linux;
using Pagetide.Linux.Reclaim;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Reclaim;

/// <summary>Runs the daemon's loop until the nodes have enough free, nothing more can be done, or time is up.</summary>
internal sealed class OneShot(Amount free, int[] nodes) : IDisposable
{
    /// <summary>Even the shortest timeout leaves a working backend time to answer.</summary>
    private static readonly TimeSpan ShortestProbe = TimeSpan.FromMilliseconds(500);

    private readonly ControlLoop _loop = new(KernelRoot.Live);

    private IEnumerable<IProbedBackend> KernelBackends =>
        _loop.Machine.Backends.Where(backend => backend.Kind != BackendKind.Files);

    public void Run(TimeSpan timeout, TextWriter output)
    {
        TimeSpan deadline = Clock.Now + timeout;
        _loop.Machine.Prober.AwaitFirstAnswers(Clock.Shorter(Prober.Patience, Clock.Longer(timeout, ShortestProbe)));
        _loop.Machine.Limits.ReadProtection();
        _loop.Machine.Sampler.ReadsEveryPool = true;
        _loop.Controller.Policy = new FreeMemoryPolicy(free, nodes);
        _loop.Controller.IsDryRun = true;
        _loop.Tick();
        var cacheBefore = _loop.Sample.Pools.ToDictionary(pool => pool, pool => pool.Sample?.CacheBytes ?? 0);
        if (nodes.Except(cacheBefore.Keys.Select(pool => pool.Node)).ToArray() is [int unknown, ..])
        {
            string known = string.Join(", ", cacheBefore.Keys.Select(pool => pool.Name));
            throw Failure.Usage($"there is no node {unknown} with memory. Choose --node from {known}.");
        }

        _loop.Controller.IsDryRun = false;
        TimeSpan poll = _loop.Tick();
        while (Clock.Now < deadline && cacheBefore.Keys.Any(IsUnderWay))
        {
            _loop.Sleep(Clock.Longer(default, Clock.Shorter(poll, deadline - Clock.Now)));
            poll = _loop.Tick();
        }

        foreach ((Pool pool, long beforeBytes) in cacheBefore)
        {
            PoolSample memory = pool.Sample.GetValueOrDefault();
            long freedBytes = Math.Max(0, beforeBytes - memory.CacheBytes);
            if (pool.Decision.TargetBytes > 0 || pool.EvictedBytes > 0 || freedBytes > Units.MiB || nodes.Length == 0)
            {
                output.WriteLine($"node {pool.Name}: freed {Units.FormatSize(freedBytes)} of cache; "
                    + $"{Units.FormatSize(memory.FreeBytes)} of {Units.FormatSize(memory.TotalBytes)} is free");
            }
        }

        string[] shortfalls = [.. cacheBefore.Keys.Where(IsShort).Select(pool => Shortfall(pool, timeout))];
        if (shortfalls.Length > 0)
        {
            throw new Failure(string.Join(". ", shortfalls) + ".");
        }
    }

    public void Dispose() => _loop.Dispose();

    private static bool IsShort(Pool pool) => pool.Sample?.FreeBytes < pool.Decision.TargetBytes;

    private bool IsUnderWay(Pool pool) =>
        Array.Exists(_loop.Controller.Chain.RoutesOf(pool), route => route.RunningBytes > 0
            || (pool.Decision.ReclaimBytes > 0 && route.Backend.Kind != BackendKind.Files
                && route.Backend.AimAt(pool) != Aim.None && route.Failures < 5));

    private string Shortfall(Pool pool, TimeSpan timeout)
    {
        long missingBytes = pool.Decision.TargetBytes - pool.Sample.GetValueOrDefault().FreeBytes;
        return $"node {pool.Name} is {Units.FormatSize(missingBytes)} short of {free}: {Why(pool, timeout)}";
    }

    private string Why(Pool pool, TimeSpan timeout)
    {
        if (IsUnderWay(pool))
        {
            return $"the timeout of {Units.FormatDuration(timeout)} ran out; raise --timeout";
        }

        if (pool.Decision.ReclaimBytes == 0)
        {
            return $"{pool.Decision.Reason.Text}; ask for less with --free";
        }

        if (_loop.Machine.Limits.WouldBreakLow)
        {
            return "with MGLRU on, the kernel would take cache that memory.low protects; use memory.min instead";
        }

        if (!KernelBackends.Any(backend => backend.Availability.IsUsable))
        {
            var reasons = KernelBackends.Select(each => $"{Settings.NameOf(each.Kind)}: {each.Availability.Detail}");
            return $"no kernel backend can be used ({string.Join("; ", reasons)})";
        }

        return _loop.Controller.Chain.RoutesOf(pool).Select(route => route.Trouble).OfType<string>().FirstOrDefault()
            ?? "the rest of the cache is mapped or dirty; ask for less with --free";
    }
}
