namespace Pagetide.Core.Streams;

/// <summary>How to treat the files that fill one pool: a limit, or all the nodes together.</summary>
/// <param name="CapacityBytes">More than this cannot be read from cache a second time. Zero until sampled.</param>
internal readonly record struct PoolDirective(PoolId Pool, long CapacityBytes)
{
    public bool IsActive { get; init; }

    public double BytesPerSecond { get; init; }

    /// <summary>All that file I/O has brought in. It rises by the capacity in one turnover.</summary>
    public long InflowBytes { get; init; }

    /// <summary>A reader that has brought in more than the capacity may be dropped behind.</summary>
    public bool DropsBehind { get; init; }

    /// <summary>Neither steering nor the kernel can serve the pool, so what comes in is queued.</summary>
    public bool HasQueue { get; init; }

    /// <summary>The pool's clock: all that has been evicted from it for being the oldest.</summary>
    public long ClockBytes { get; init; }

    /// <summary>What the clock will read when data that comes in now is the oldest.</summary>
    public long NewDueBytes { get; init; }

    /// <summary>What the headroom lacks. Only data that is due within this much may go for it.</summary>
    public long DropBytes { get; init; }

    /// <summary>The headroom has gone, and the kernel has had to evict.</summary>
    public bool IsKernelEvicting { get; init; }

    /// <summary>Output is followed, so that its writeback can be started early.</summary>
    public bool FollowsOutput { get; init; }

    public long WritebackBytes { get; init; }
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

    /// <inheritdoc cref="Sample.Caps"/>
    public CapExcess[] Caps { get; set; } = [];

    public void Begin(Settings settings, Pace pace, FileUsage usage, long unexplainedBytes)
    {
        (Scope, Serial, Pace) = (Scope.For(settings), Serial + 1, pace);
        (Usage, UnexplainedBytes) = (usage, unexplainedBytes);
        Pools.Clear();
    }

    public void CopyTo(StreamDirectives other)
    {
        (other.Scope, other.Serial, other.Pace) = (Scope, Serial, Pace);
        (other.Usage, other.UnexplainedBytes, other.Caps) = (Usage, UnexplainedBytes, Caps);
        other.Pools.Clear();
        other.Pools.AddRange(Pools);
    }

    /// <summary>The smallest of a process's pools, which is the one that turns over first.</summary>
    public PoolDirective For(params ReadOnlySpan<PoolId> pools)
    {
        PoolDirective smallest = new(default, long.MaxValue);
        foreach (PoolId pool in pools)
        {
            PoolDirective one = Find(pool);
            smallest = one.CapacityBytes < smallest.CapacityBytes ? one : smallest;
        }

        return smallest;
    }

    private PoolDirective Find(PoolId pool)
    {
        foreach (PoolDirective directive in Pools)
        {
            if (directive.Pool == pool)
            {
                return directive;
            }
        }

        return default;
    }
}
