using System.Numerics;

namespace Pagetide.Linux.Memory;

/// <summary>One node's free memory by /proc/buddyinfo, and how many huge pages it could give at once.</summary>
internal readonly record struct FreeBlocks(long FreeBytes, long HugeBlocks);

internal static class BuddyInfo
{
    /// <summary>More than any kernel has, and few enough to shift by.</summary>
    private const int MaxOrders = 16;

    /// <summary>What one entry of a page middle directory maps: 2 MiB with 4 KiB pages.</summary>
    public static long HugeBlockBytes(int pageBytes) => (long)pageBytes * (pageBytes / sizeof(long));

    // Node 0, zone   Normal    212    107     35      9      3      1      0      1      1      2    861
    public static Dictionary<int, FreeBlocks> Read(KernelRoot root, int pageBytes)
    {
        int hugeOrder = BitOperations.Log2((uint)pageBytes / sizeof(long));
        Dictionary<int, FreeBlocks> nodes = [];
        using LineReader lines = LineReader.Open(root.PathOf("proc/buddyinfo"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            Fields fields = new(line);
            if (int.TryParse(fields.Skip(1).Next().TrimEnd((byte)','), out int node))
            {
                (long freeBytes, long hugeBlocks) = nodes.GetValueOrDefault(node);
                fields.Skip(2);
                for (int order = 0;
                    order < MaxOrders && fields.NextNumber() is long count and <= uint.MaxValue;
                    order++)
                {
                    freeBytes += (count * pageBytes) << order;
                    hugeBlocks += order >= hugeOrder ? count << (order - hugeOrder) : 0;
                }

                nodes[node] = new(freeBytes, hugeBlocks);
            }
        }

        return nodes;
    }

    /// <summary>A write there blocks until the kernel has been through the node once. Only root may open it.</summary>
    public static string CompactPath(KernelRoot root, int node) =>
        Directory.Exists(root.Nodes) ? $"{root.Nodes}/node{node}/compact" : root.PathOf("proc/sys/vm/compact_memory");
}
