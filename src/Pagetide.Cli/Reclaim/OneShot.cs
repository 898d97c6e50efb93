namespace Pagetide.Cli.Reclaim;

/// <summary>Runs the daemon's loop until the nodes have enough free, nothing more can be done, or time is up.</summary>
internal sealed class OneShot(Amount free, int[] nodes) : IDisposable
{
    /// <summary>Even the shortest timeout leaves a working backend time to answer.</summary>
    private static readonly TimeSpan ShortestProbe = TimeSpan.FromMilliseconds(500);

    private static readonly BackendKind[] KernelBackends = [BackendKind.Node, BackendKind.Cgroup];

    private readonly ControlLoop _loop =
        new(KernelRoot.Live, new() { DryRun = true }, policy: new FreeMemoryPolicy(free, nodes));

    public void Run(TimeSpan timeout, TextWriter output)
    {
        TimeSpan deadline = Clock.Now + timeout;
        _loop.Machine.Probes.AwaitFirstAnswers(Times.Min(BackendHealth.StuckAfter, Times.Max(timeout, ShortestProbe)));
        _loop.Machine.ReadCgroups();
        _loop.Tick();
        var cacheBefore = _loop.Controller.Pools.ToDictionary(pool => pool, pool => pool.Memory.CacheBytes);
        if (nodes.Except(cacheBefore.Keys.Select(pool => pool.Id.Node)).ToArray() is [int unknown, ..])
        {
            string known = string.Join(", ", cacheBefore.Keys.Select(pool => pool.Id.Name));
            throw Failure.Usage($"there is no node {unknown} with memory. Choose --node from {known}.");
        }

        // It frees whole nodes, so it follows no file.
        _loop.Settings = new() { ExcludedPaths = ["/"] };
        TimeSpan poll = _loop.Tick().Poll;
        while (Clock.Now < deadline && cacheBefore.Keys.Any(IsUnderWay))
        {
            _loop.Sleep(Times.Max(default, Times.Min(poll, deadline - Clock.Now)));
            poll = _loop.Tick().Poll;
        }

        foreach ((Pool pool, long beforeBytes) in cacheBefore)
        {
            PoolSample memory = pool.Memory;
            long freedBytes = Math.Max(0, beforeBytes - memory.CacheBytes);
            if (pool.Decision.TargetBytes > 0 || pool.EvictedBytes > 0 || freedBytes > Units.MiB || nodes.Length == 0)
            {
                output.WriteLine($"node {pool.Id.Name}: freed {Units.FormatSize(freedBytes)} of cache; "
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

    private static bool IsShort(Pool pool) => pool.Memory.FreeBytes < pool.Decision.TargetBytes;

    private bool IsUnderWay(Pool pool) => Array.Exists(pool.Reclaimers, health => health.RunningBytes > 0
        || (pool.Decision.ReclaimBytes > 0 && health.Failures < 5
            && _loop.Sample.Support.ScopeOf(health.Backend, pool.Memory) != ReclaimScope.None));

    private string Shortfall(Pool pool, TimeSpan timeout)
    {
        long missingBytes = pool.Decision.TargetBytes - pool.Memory.FreeBytes;
        return $"node {pool.Id.Name} is {Units.FormatSize(missingBytes)} short of {free}: {Why(pool, timeout)}";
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

        if (_loop.Sample.Support.WouldBreakLow)
        {
            return "with MGLRU on, the kernel would take cache that memory.low protects; use memory.min instead";
        }

        if (!KernelBackends.Any(backend => _loop.Machine.Probes[backend].IsUsable))
        {
            var reasons =
                KernelBackends.Select(each => $"{Settings.NameOf(each)}: {_loop.Machine.Probes[each].Detail}");
            return $"no kernel backend can be used ({string.Join("; ", reasons)})";
        }

        return pool.Reclaimers.Select(health => health.Error).OfType<string>().FirstOrDefault()
            ?? "the rest of the cache is mapped or dirty; ask for less with --free";
    }
}
