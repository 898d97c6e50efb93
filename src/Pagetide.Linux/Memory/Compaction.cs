namespace Pagetide.Linux.Memory;

/// <summary>Joins the free memory of nodes into huge blocks.</summary>
internal static class Compaction
{
    /// <returns>Why it could not be done, or null.</returns>
    public static string? Run(KernelRoot root, int[] nodes)
    {
        for (int pass = 0; pass < CompactionRule.MaxPasses && nodes.Length > 0; pass++)
        {
            var before = BuddyInfo.Read(root, Environment.SystemPageSize);
            foreach (int node in nodes)
            {
                if (BuddyInfo.Compact(root, node) is string error)
                {
                    return error;
                }
            }

            // It interrupts every CPU, so the nodes share one.
            PerCpuLists.Shrink(root, nodes);
            var after = BuddyInfo.Read(root, Environment.SystemPageSize);
            nodes = Array.FindAll(nodes, node => CompactionRule.HasGained(
                before.GetValueOrDefault(node).HugeBlocks, after.GetValueOrDefault(node).HugeBlocks));
        }

        return null;
    }
}
