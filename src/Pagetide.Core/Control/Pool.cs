namespace Pagetide.Core.Control;

/// <summary>What the controller knows of one node or limit. It never leaves the control thread.</summary>
internal sealed class Pool(PoolId id)
{
    public PoolId Id => id;

    public bool IsNode => id.Kind == PoolKind.Node;

    public PoolSample Memory { get; set; }

    /// <summary>What the mount workers saw and did here since the last tick.</summary>
    public StreamCounts Streams { get; set; }

    public Flow Flow { get; } = new();

    public Decision Decision { get; set; }

    /// <summary>All that the kernel has evicted here at pagetide's request.</summary>
    public long EvictedBytes { get; set; }

    /// <summary>All that any backend has been asked to free for it.</summary>
    public long RequestedBytes { get; set; }

    /// <summary>The kernel's reclaimers, indexed by <see cref="BackendKind"/>, in the order they are tried.</summary>
    public BackendHealth[] Reclaimers { get; } = [new(BackendKind.Node), new(BackendKind.Cgroup)];

    /// <summary>The drop that a mount worker has yet to report done.</summary>
    public DropRequest? PendingDrop { get; set; }

    /// <summary>When a backend last took a request, and why it was made.</summary>
    public (TimeSpan Time, Reason Reason)? Served { get; set; }

    public TimeSpan? DroppedAt { get; set; }
}
