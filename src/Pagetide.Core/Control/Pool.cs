namespace Pagetide.Core.Control;

/// <summary>What the controller knows of one node or cgroup. It never leaves the control thread.</summary>
/// <param name="flow">The nodes share the machine's, since cache spills from one to the next.</param>
internal sealed class Pool(PoolId id, Flow flow)
{
    /// <summary>In half a minute. A large limit takes far longer than that to turn over.</summary>
    private const long GrossRereadBytes = Units.GiB;

    public PoolId Id => id;

    public bool IsNode => id.Kind == PoolKind.Node;

    public Flow Flow => flow;

    /// <summary>Null for nodes.</summary>
    public Group? Group { get; init; }

    public CacheCap Cap { get; } = new();

    public PoolSample Memory { get; set; }

    public Layer Layer { get; set; }

    /// <summary>What the mount workers did since the last tick. Of a group's, only what they aged.</summary>
    public StreamCounts Streams { get; set; }

    /// <summary>The policy's, with its reason corrected by what the backends did about it.</summary>
    public Decision Decision { get; set; }

    /// <summary>All that the kernel has evicted here at pagetide's request.</summary>
    public long EvictedBytes { get; set; }

    /// <summary>All that the kernel has been asked to free for it.</summary>
    public long RequestedBytes { get; set; }

    /// <summary>The kernel's reclaimers, indexed by <see cref="BackendKind"/>, in the order they are tried.</summary>
    public BackendHealth[] Reclaimers { get; } = [new(BackendKind.Node), new(BackendKind.Cgroup)];

    public bool HasRequest => Reclaimers[0].RunningBytes + Reclaimers[1].RunningBytes > 0;

    /// <summary>
    /// The kernel has to evict data that the job then reads again, and no counter leaves that in doubt.
    /// </summary>
    public bool IsLimitTooSmall =>
        !Memory.IsCapTighter
        && flow.RecentRereadBytes > Math.Max(Units.MiB, Math.Min(Memory.CapacityBytes / 2, GrossRereadBytes))
        && flow.RecentForeignRefaultBytes < Memory.CapacityBytes / 2;
}
