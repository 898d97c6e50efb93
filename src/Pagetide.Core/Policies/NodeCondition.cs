namespace Pagetide.Core.Policies;

/// <summary>What would keep the next job on a node from getting local memory and huge pages.</summary>
internal static class NodeCondition
{
    /// <summary>Little is free, and a quarter of the node or more is cache that nobody uses.</summary>
    public static bool IsFullOfStaleCache(in PoolSample node) =>
        !node.IsGpu && node.FreeBytes < node.TotalBytes / 8
        && node.ColdBytes - node.UncleanBytes >= node.TotalBytes / 4;

    /// <summary>Plenty is free, but under half of it in blocks as large as a huge page.</summary>
    public static bool IsFragmented(in PoolSample node, long freeBytes, long freeInHugeBlocksBytes) =>
        !node.IsGpu && freeBytes >= node.TotalBytes / 8 && freeInHugeBlocksBytes < freeBytes / 2;

    /// <summary>More than the daemon leaves there.</summary>
    public static bool HasCacheOnGpu(in PoolSample node) => node.IsGpu && node.CacheBytes > node.TotalBytes * 3 / 100;

    /// <summary>A few always wait for the kernel to finish with them.</summary>
    public static bool HasManyDyingCgroups(long count) => count >= 32;

    /// <summary>The most that <c>reclaim --free</c> is sure to reach, in whole percent.</summary>
    public static long ReachableFreePercent(in PoolSample node) =>
        (long)(100.0 * (node.FreeBytes + ReclaimPlan.BudgetOf(node).Bytes) / node.TotalBytes);
}
