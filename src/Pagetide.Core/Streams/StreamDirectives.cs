namespace Pagetide.Core.Streams;

/// <summary>How to treat the files that fill one pool: a cgroup, or all the nodes together.</summary>
/// <param name="CapacityBytes">More than this cannot be read from cache a second time. Zero until sampled.</param>
internal readonly record struct PoolDirective(PoolId Pool, long CapacityBytes)
{
    public bool IsActive { get; init; }

    public double BytesPerSecond { get; init; }

    /// <summary>All that file I/O has brought in. It rises by the capacity in one turnover.</summary>
    public long InflowBytes { get; init; }

    /// <summary>It is reading evicted data again, so none of its cache is spare.</summary>
    public bool IsRereading { get; init; }

    /// <summary>A reader that has brought in more than the capacity may be dropped behind.</summary>
    public bool DropsBehind { get; init; }

    /// <summary>Neither steering nor the kernel can serve the pool, so what comes in is queued.</summary>
    public bool HasQueue { get; init; }

    /// <summary>The pool's clock: all that has been evicted from it for being the oldest.</summary>
    public long ClockBytes { get; init; }

    /// <summary>What the clock will read when data that comes in now is the oldest.</summary>
    public long NewDueBytes { get; init; }

    /// <summary>What the headroom lacks. Only data that is due within this much may go for it.</summary>
    public long ShortBytes { get; init; }

    /// <summary>Each mount's share of that.</summary>
    public long DropBytes { get; init; }

    /// <summary>The headroom has gone, and the kernel has had to evict.</summary>
    public bool IsKernelEvicting { get; init; }

    /// <summary>Output is followed, so that its writeback can be started early.</summary>
    public bool FollowsOutput { get; init; }

    public long WritebackBytes { get; init; }

    public bool HasCap { get; init; }

    /// <summary>What each mount is to drop for the cap. Null unless that is the files backend's to hold.</summary>
    public long? ExcessBytes { get; init; }

    public bool Holds(IoProcess process) =>
        Pool.Kind != PoolKind.Group || PathFilter.IsUnder(process.Cgroup, Pool.Name);
}

/// <summary>The orders of one tick, for the process scanner and the mount workers. Each has a copy.</summary>
internal sealed class StreamDirectives
{
    public FileScope Scope { get; private set; } = FileScope.Nothing;

    /// <summary>Rises with every tick. What one tick asks for is done once.</summary>
    public long Serial { get; private set; }

    /// <summary>For work that is not urgent.</summary>
    public Pace Pace { get; private set; }

    /// <summary>Of all the workers together.</summary>
    public FileUsage Usage { get; private set; }

    /// <summary>Recent growth of the cache that no observer has accounted for.</summary>
    public long UnexplainedBytes { get; private set; }

    public List<PoolDirective> Pools { get; } = [];

    /// <inheritdoc cref="GroupRules.Capped"/>
    public List<string> Capped { get; } = [];

    /// <inheritdoc cref="GroupRules.Protected"/>
    public List<string> Protected { get; } = [];

    public bool HasCap => Pools.Exists(static pool => pool.HasCap);

    public void Begin(Settings settings, Pace pace, FileUsage usage, long unexplainedBytes, GroupRules groups)
    {
        (Scope, Serial, Pace) = (Scope.For(settings), Serial + 1, pace);
        (Usage, UnexplainedBytes) = (usage, unexplainedBytes);
        Pools.Clear();
        Copy(groups.Capped, Capped);
        Copy(groups.Protected, Protected);
    }

    public void CopyTo(StreamDirectives other)
    {
        (other.Scope, other.Serial, other.Pace) = (Scope, Serial, Pace);
        (other.Usage, other.UnexplainedBytes) = (Usage, UnexplainedBytes);
        Copy(Pools, other.Pools);
        Copy(Capped, other.Capped);
        Copy(Protected, other.Protected);
    }

    /// <summary>The smallest of a process's pools, which is the one that turns over first.</summary>
    public PoolDirective For(IoProcess process)
    {
        PoolDirective? smallest = null;
        foreach (PoolDirective pool in Pools)
        {
            smallest = !(pool.CapacityBytes >= smallest?.CapacityBytes) && pool.Holds(process) ? pool : smallest;
        }

        return smallest ?? default;
    }

    public PoolDirective For(PoolId pool) => Pools.Find(directive => directive.Pool == pool);

    private static void Copy<T>(List<T> from, List<T> to)
    {
        to.Clear();
        to.AddRange(from);
    }
}
