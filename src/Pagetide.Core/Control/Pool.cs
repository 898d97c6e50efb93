namespace Pagetide.Core.Control;

/// <summary>What the controller knows of one node or limit. It never leaves the control thread.</summary>
/// <param name="flow">The nodes share the machine's, since cache spills from one to the next.</param>
internal sealed class Pool(PoolId id, Flow flow)
{
    public PoolId Id => id;

    public bool IsNode => id.Kind == PoolKind.Node;

    public Flow Flow => flow;

    public PoolSample Memory { get; set; }

    public Layer Layer { get; set; }

    /// <summary>What the mount workers saw and did here since the last tick.</summary>
    public StreamCounts Streams { get; set; }

    /// <summary>The policy's, with its reason corrected by what the backends did about it.</summary>
    public Decision Decision { get; set; }

    /// <summary>All that the kernel has evicted here at pagetide's request.</summary>
    public long EvictedBytes { get; set; }

    /// <summary>All that the kernel has been asked to free for it.</summary>
    public long RequestedBytes { get; set; }

    /// <summary>The kernel's reclaimers, indexed by <see cref="BackendKind"/>, in the order they are tried.</summary>
    public BackendHealth[] Reclaimers { get; } = [new(BackendKind.Node), new(BackendKind.Cgroup)];
}
