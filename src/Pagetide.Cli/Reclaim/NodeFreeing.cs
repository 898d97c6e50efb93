namespace Pagetide.Cli.Reclaim;

/// <summary>How one node was freed.</summary>
/// <param name="Method">A backend's name, "balloon", "slab" or "none".</param>
/// <param name="Cause">What stopped it and what to do, unless it was the target or the end of the cache.</param>
internal sealed record NodeOutcome(string Method, string? Cause = null)
{
    public const string None = "none";
    public const string Slab = "slab";
}

/// <summary>
/// Frees nodes until each has enough, nothing more can be done, or time is up. It runs the daemon's loop where a
/// reclaim file can do that, and a balloon where none can.
/// </summary>
internal sealed class NodeFreeing : IDisposable
{
    private const int MaxFailures = 5;

    /// <summary>Even the shortest timeout leaves a working backend time to answer.</summary>
    private static readonly TimeSpan ShortestProbe = TimeSpan.FromMilliseconds(500);

    private readonly FreeMemoryPolicy _policy = new();
    private readonly ControlLoop _loop;
    private readonly Deadline _deadline;
    private readonly Turn _turn;

    public NodeFreeing(Deadline deadline, Turn turn)
    {
        (_deadline, _turn) = (deadline, turn);
        _loop = new(KernelRoot.Live, new() { DryRun = true }, policy: _policy);
        Probes.AwaitFirstAnswers(Times.Min(BackendHealth.StuckAfter, Times.Max(deadline.Left, ShortestProbe)));
        _loop.Machine.ReadSlowly();
        _loop.Tick();
    }

    public BackendProbes Probes => _loop.Machine.Probes;

    private Pool[] Chosen => [.. _loop.Controller.Pools.Where(_policy.IsChosen)];

    /// <param name="targetBytes">What each node should have free.</param>
    public Dictionary<int, NodeOutcome> FreeCache(Dictionary<int, long> targetBytes, bool mayBalloon = true)
    {
        // It frees whole nodes, so it follows no file. And kswapd would not make this room for it.
        (_policy.TargetBytes, _loop.Settings) = (targetBytes, new() { ExcludedPaths = ["/"], MakeRoom = true });
        for (TimeSpan poll = _loop.Tick().Poll;
            !_deadline.HasPassed && Chosen.Any(IsUnderWay);
            poll = _loop.Tick().Poll)
        {
            _loop.Sleep(Times.Min(poll, _deadline.Left));
        }

        _loop.Settings = new() { DryRun = true };
        var outcomes = Chosen.ToDictionary(pool => pool.Id.Node, OutcomeOf);

        // Where a reclaim file worked and then gave up, the rest cannot be evicted: a balloon would only press on it.
        foreach ((int node, NodeOutcome outcome) in Press(
            pool => mayBalloon && pool.Decision.ReclaimBytes > 0 && pool.EvictedBytes < ReclaimBudget.SmallestBytes))
        {
            outcomes[node] = outcome;
        }

        return outcomes;
    }

    /// <summary>Runs a balloon on some of the nodes of the last <see cref="FreeCache"/>.</summary>
    public Dictionary<int, NodeOutcome> Press(Func<Pool, bool> isWanted) =>
        new Ballooning(_loop, _deadline, _turn)
            .Run(_loop.Sample.Support.WouldBreakLow || _deadline.HasPassed ? [] : [.. Chosen.Where(isWanted)])
            .ToDictionary(node => node.Key.Id.Node, node => node.Value);

    public void Dispose() => _loop.Dispose();

    private bool IsUnderWay(Pool pool) => Array.Exists(pool.Reclaimers, health => health.RunningBytes > 0
        || (pool.Decision.ReclaimBytes > 0 && health.Failures < MaxFailures
            && _loop.Sample.Support.CanFree(health.Backend, pool.Memory, pool.Decision.AnyNode)));

    private NodeOutcome OutcomeOf(Pool pool)
    {
        BackendKind backend = _loop.Controller.Kernel.EvictedBytes(BackendKind.Node) > 0
            ? BackendKind.Node
            : BackendKind.Cgroup;
        string? cause = pool.Decision.ReclaimBytes == 0 ? null
            : _loop.Sample.Support.WouldBreakLow
                ? "with MGLRU on, the kernel would take cache that memory.low protects; use memory.min instead"
            : _deadline.HasPassed ? _deadline.Complaint
            : null;
        return new(pool.RequestedBytes > 0 ? Settings.NameOf(backend) : NodeOutcome.None, cause);
    }
}
