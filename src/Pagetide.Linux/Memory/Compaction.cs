namespace Pagetide.Linux.Memory;

/// <summary>Joins the free memory of nodes into huge blocks.</summary>
internal static class Compaction
{
    /// <summary>A pass ends where its two scanners meet, so a second can still find more.</summary>
    private const int MaxPasses = 4;

    /// <returns>Why it could not be done, or null.</returns>
    public static string? Run(KernelRoot root, int[] nodes)
    {
        for (int pass = 0; pass < MaxPasses && nodes.Length > 0; pass++)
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
            nodes = Array.FindAll(nodes, node =>
                after.GetValueOrDefault(node).HugeBlocks > before.GetValueOrDefault(node).HugeBlocks * 101 / 100);
        }

        return null;
    }
}
