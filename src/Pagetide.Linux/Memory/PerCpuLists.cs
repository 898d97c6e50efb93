namespace Pagetide.Linux.Memory;

/// <summary>Free pages that wait on the CPUs' own lists, where MemFree does not count them.</summary>
internal static class PerCpuLists
{
    // Node 0, zone   Normal
    //   pagesets
    //     cpu: 0
    //               count:    2690
    public static long ReadPages(KernelRoot root, int node)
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
                isOfNode = Fields.ToNumber(fields.Next().TrimEnd((byte)',')) == node;
            }
            else if (isOfNode && key.SequenceEqual("count:"u8))
            {
                pages += fields.NextNumber() ?? 0;
            }
        }

        return pages;
    }
}
