using Pagetide.Linux.Native;

namespace Pagetide.Linux.Cgroups;

/// <summary>What memory.min and memory.low put out of reach. Both are zero on cgroup v1.</summary>
internal static class Protection
{
    public static long Of(string directory) => Math.Max(Read(directory + "/memory.min"), Read(directory + "/memory.low"));

    /// <summary>
    /// The cold cache that the group's children protect. Deeper groups need no visit: they share what their
    /// ancestors have.
    /// </summary>
    public static long OfChildren(string directory)
    {
        long bytes = 0;
        foreach (string child in CgroupTree.ChildrenOf(directory))
        {
            if (Of(child) is long protectedBytes and > 0)
            {
                MemoryStat stat = MemoryStat.Parse(KernelFile.Read(child + "/memory.stat"));
                bytes += Math.Min(protectedBytes, stat.InactiveFileBytes + stat.ActiveFileBytes ?? 0);
            }
        }

        return bytes;
    }

    /// <summary>Whether some child has cache that only memory.low protects.</summary>
    public static bool ChildrenRelyOnLow(string directory) =>
        CgroupTree.ChildrenOf(directory).Exists(child => Read(child + "/memory.low") > Read(child + "/memory.min")
            && MemoryStat.Parse(KernelFile.Read(child + "/memory.stat")) is var stat && stat.InactiveFileBytes + stat.ActiveFileBytes > 0);

    /// <summary>Whether the group is so near its protection that dropping its streams could take it under.</summary>
    public static bool Covers(string directory) =>
        Of(directory) is long bytes and > 0 && KernelFile.ReadNumber(directory + "/memory.current") < bytes + (bytes / 2);

    private static long Read(string path)
    {
        ReadOnlySpan<byte> word = new Fields(KernelFile.Read(path)).Next();
        return word.SequenceEqual("max"u8) ? Fields.LargestNumber : Fields.ToNumber(word) ?? 0;
    }
}
