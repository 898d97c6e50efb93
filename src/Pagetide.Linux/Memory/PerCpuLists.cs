namespace Pagetide.Linux.Memory;

/// <summary>Free pages that wait on the CPUs' own lists, where MemFree does not count them.</summary>
/// <param name="LongestPages">The most that one CPU's list of a zone may hold.</param>
internal readonly record struct PerCpuLists(long Pages, long LongestPages)
{
    // Node 0, zone   Normal
    //   pagesets
    //     cpu: 0
    //               count:    2690
    //               high:     5120
    //               high_max: 65536    (from 6.7)
    public static PerCpuLists Read(KernelRoot root, int node)
    {
        (long pages, long longestPages, bool isOfNode) = (0, 0, false);
        using LineReader lines = LineReader.Open(root.PathOf("proc/zoneinfo"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            Fields fields = new(line);
            ReadOnlySpan<byte> key = fields.Next();
            if (key.SequenceEqual("Node"u8))
            {
                isOfNode = Fields.ToNumber(fields.Next().TrimEnd((byte)',')) == node;
            }
            else if (isOfNode && fields.NextNumber() is long count and <= int.MaxValue)
            {
                pages += key.SequenceEqual("count:"u8) ? count : 0;
                bool isBound = key.SequenceEqual("high:"u8) || key.SequenceEqual("high_max:"u8);
                longestPages = Math.Max(longestPages, isBound ? count : 0);
            }
        }

        return new(pages, longestPages);
    }
}
