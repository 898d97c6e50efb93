using Pagetide.Core.Policies;

namespace Pagetide.Core.Sampling;

internal enum PoolKind
{
    Node,
    Limit,
}

/// <summary>
/// Memory that can run out by itself: a NUMA node, or a cgroup with a limit. A tick fills in
/// <see cref="Sample"/>, <see cref="Flow"/> and <see cref="Decision"/>, in that order.
/// </summary>
internal sealed class Pool
{
    private Pool(PoolKind kind, string name, int node) => (Kind, Name, Node) = (kind, name, node);

    public PoolKind Kind { get; }

    /// <summary>The node's number, or the cgroup's path.</summary>
    public string Name { get; }

    /// <summary>The node's number, or -1.</summary>
    public int Node { get; }

    /// <summary>Null while the pool cannot be read.</summary>
    public PoolSample? Sample { get; set; }

    public Flow Flow { get; } = new();

    public Decision Decision { get; set; }

    /// <summary>Evicted from this pool by the kernel at pagetide's request.</summary>
    public long EvictedBytes { get; set; }

    /// <summary>The only part of a pool that the files backend's threads touch.</summary>
    public StreamExchange Streams { get; } = new();

    public static Pool ForNode(int node) => new(PoolKind.Node, node.ToString(), node);

    public static Pool ForLimit(string cgroup) => new(PoolKind.Limit, cgroup, -1);
}
