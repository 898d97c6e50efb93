namespace Pagetide.Cli.Reclaim;

/// <summary>How one node was freed.</summary>
/// <param name="Method">A backend's name, "balloon", or "none".</param>
/// <param name="Cause">Why it fell short, and what to do.</param>
internal sealed record NodeOutcome(string Method, long TargetBytes, long ShortBytes, string? Cause);

/// <summary>
/// Frees nodes until each has enough, nothing more can be done, or time is up. It runs the daemon's loop where a
/// reclaim file can do that, and a balloon where none can.
/// </summary>
internal sealed class NodeFreeing : IDisposable
{
    private const int MaxFailures = 5;

    /// <summary>Even the shortest timeout leaves a working backend time to answer.</summary>
    private static readonly TimeSpan ShortestProbe = TimeSpan.FromMilliseconds(500);

    private readonly FreeMemoryPolicy _policy;
    private readonly ControlLoop _loop;
    private readonly Deadline _deadline;

    public NodeFreeing(Amount free, int[] nodes, Deadline deadline)
    {
        (_policy, _deadline) = (new(free, nodes), deadline);
        _loop = new(KernelRoot.Live, new() { DryRun = true }, policy: _policy);
        _loop.Machine.Probes.AwaitFirstAnswers(
            Times.Min(BackendHealth.StuckAfter, Times.Max(deadline.Left, ShortestProbe)));
        _loop.Machine.ReadSlowly();
        _loop.Tick();
        List<Pool> pools = _loop.Controller.Pools;
        if (nodes.Except(pools.Select(pool => pool.Id.Node)).ToArray() is [int unknown, ..])
        {
            string known = string.Join(", ", pools.Select(pool => pool.Id.Name));
            throw Failure.Usage($"there is no node {unknown} with memory. Choose --node from {known}.");
        }
    }

    public Dictionary<int, NodeOutcome> Run()
    {
        Pool[] chosen = [.. _loop.Controller.Pools.Where(_policy.IsChosen)];

        // It frees whole nodes, so it follows no file.
        _loop.Settings = new() { ExcludedPaths = ["/"] };
        for (TimeSpan poll = _loop.Tick().Poll;
            !_deadline.HasPassed && chosen.Any(IsUnderWay);
            poll = _loop.Tick().Poll)
        {
            _loop.Sleep(Times.Min(poll, _deadline.Left));
        }

        _loop.Settings = new() { DryRun = true };
        var outcomes = chosen.ToDictionary(pool => pool.Id.Node, OutcomeOf);
        foreach ((Pool pool, NodeOutcome outcome) in Ballooning.Run([.. chosen.Where(NeedsBalloon)], _loop, _deadline))
        {
            outcomes[pool.Id.Node] = outcome;
        }

        return outcomes;
    }

    public void Dispose() => _loop.Dispose();

    private bool IsUnderWay(Pool pool) => Array.Exists(pool.Reclaimers, health => health.RunningBytes > 0
        || (pool.Decision.ReclaimBytes > 0 && health.Failures < MaxFailures
            && _loop.Sample.Support.CanFree(health.Backend, pool.Memory, pool.Decision.AnyNode)));

    // Where a reclaim file worked and then gave up, the rest cannot be evicted: a balloon would only press on it.
    private bool NeedsBalloon(Pool pool) =>
        pool.Decision.ReclaimBytes > 0 && pool.EvictedBytes < ReclaimBudget.SmallestBytes
        && !_loop.Sample.Support.WouldBreakLow && !_deadline.HasPassed;

    private NodeOutcome OutcomeOf(Pool pool)
    {
        BackendKind backend = _loop.Controller.Kernel.EvictedBytes(BackendKind.Node) > 0
            ? BackendKind.Node
            : BackendKind.Cgroup;
        long shortBytes = Math.Max(0, pool.Decision.TargetBytes - pool.Memory.FreeBytes);
        if (shortBytes > 0)
        {
            // Much of what was just evicted can still be on this CPU's list, and is free all the same.
            long listedBytes = PerCpuLists.ReadPages(KernelRoot.Live, pool.Id.Node) * Environment.SystemPageSize;
            shortBytes = Math.Max(0, shortBytes - listedBytes);
        }

        return new(
            pool.RequestedBytes > 0 ? Settings.NameOf(backend) : "none",
            pool.Decision.TargetBytes,
            shortBytes,
            shortBytes > 0 ? WhyShort(pool) : null);
    }

    private string WhyShort(Pool pool) =>
        pool.Decision.ReclaimBytes == 0 ? $"{pool.Decision.Reason.Text}; ask for less with --free"
        : _loop.Sample.Support.WouldBreakLow
            ? "with MGLRU on, the kernel would take cache that memory.low protects; use memory.min instead"
        : _deadline.HasPassed ? _deadline.Complaint
        : pool.Reclaimers.Select(health => health.Error).OfType<string>().FirstOrDefault()
            ?? "the rest of the cache is mapped or dirty; ask for less with --free";
}
