namespace Pagetide.Linux.Memory;

/// <summary>Free pages that wait on the CPUs' own lists, where MemFree does not count them.</summary>
internal static class PerCpuLists
{
    /// <summary>
    /// Compaction leaves the pages that it has emptied on these lists, where each keeps a whole block from forming.
    /// From 6.7 a refresh of the counters takes an eighth off each list, down to its minimum (decay_pcp_high).
    /// </summary>
    public static void Shrink(KernelRoot root, int[] nodes)
    {
        (long beforePages, long pages) = (long.MaxValue, ReadPages(root, nodes));
        for (int i = 0; i < CompactionRule.MaxShrinkSteps && CompactionRule.IsShrinking(beforePages, pages); i++)
        {
            _ = KernelFile.Write(root.PathOf("proc/sys/vm/stat_refresh"), "1");
            (beforePages, pages) = (pages, ReadPages(root, nodes));
        }
    }

    // Node 0, zone   Normal
    //   pagesets
    //     cpu: 0
    //               count:    2690
    public static long ReadPages(KernelRoot root, params ReadOnlySpan<int> nodes)
    {
        long pages = 0;
        bool isOfNode = false;
        using LineReader lines = LineReader.Open(root.PathOf("proc/zoneinfo"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            Fields fields = new(line);
            ReadOnlySpan<byte> key = fields.Next();
            if (key.SequenceEqual("Node"u8))
            {
                isOfNode = Fields.ToNumber(fields.Next().TrimEnd((byte)',')) is long node && nodes.Contains((int)node);
            }
            else if (isOfNode && key.SequenceEqual("count:"u8))
            {
                pages += fields.NextNumber() ?? 0;
            }
        }

        return pages;
    }
}
