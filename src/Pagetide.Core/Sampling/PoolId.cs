namespace Pagetide.Core.Sampling;

internal enum PoolKind
{
    Node,

    /// <summary>A cgroup with a limit, a cap, or both.</summary>
    Group,

    /// <summary>Several nodes, added up.</summary>
    Nodes,
}

/// <summary>Names memory that can run out by itself: a NUMA node, or a cgroup with a limit or a cap.</summary>
/// <param name="Name">The node's number, or the cgroup's path.</param>
/// <param name="Node">The node's number, or -1.</param>
internal readonly record struct PoolId(PoolKind Kind, string Name, int Node)
{
    public static PoolId AllNodes { get; } = new(PoolKind.Nodes, "all", -1);

    public static PoolId ForNode(int node) => new(PoolKind.Node, node.ToString(), node);

    public static PoolId ForGroup(string cgroup) => new(PoolKind.Group, cgroup, -1);
}
