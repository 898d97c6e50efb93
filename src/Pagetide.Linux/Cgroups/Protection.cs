namespace Pagetide.Linux.Cgroups;

/// <param name="Bytes">The machine's cache under memory.min or memory.low.</param>
/// <param name="WouldBreakLow">See <see cref="KernelSupport.WouldBreakLow"/>.</param>
internal sealed record MachineProtection(long Bytes, bool WouldBreakLow);

/// <summary>What memory.min and memory.low put out of reach. Both are zero on cgroup v1.</summary>
internal static class Protection
{
    public static long Of(string directory) =>
        Math.Max(Read(directory + "/memory.min"), Read(directory + "/memory.low"));

    public static MachineProtection OfMachine(KernelRoot root)
    {
        (long bytes, bool reliesOnLow) =
            CgroupTree.Find(root, "memory") is { IsV2: true } tree ? OfChildren(tree.Directory) : default;
        return new(bytes, reliesOnLow && NodeSampling.UsesGenerations(root.GenerationsPath));
    }

    /// <summary>
    /// The cache that the group's children protect, and whether only memory.low covers some of it. Deeper groups
    /// need no visit: they share what their ancestors have.
    /// </summary>
    public static (long Bytes, bool ReliesOnLow) OfChildren(string directory)
    {
        (long bytes, bool reliesOnLow) = (0, false);
        foreach (string child in CgroupTree.ChildrenOf(directory))
        {
            (long minBytes, long lowBytes) = (Read(child + "/memory.min"), Read(child + "/memory.low"));
            if (Math.Max(minBytes, lowBytes) is long protectedBytes and > 0)
            {
                MemoryStat stat = MemoryStat.Parse(KernelFile.Read(child + "/memory.stat"));
                long cacheBytes = stat.InactiveFileBytes + stat.ActiveFileBytes ?? 0;
                bytes += Math.Min(protectedBytes, cacheBytes);
                reliesOnLow |= lowBytes > minBytes && cacheBytes > 0;
            }
        }

        return (bytes, reliesOnLow);
    }

    /// <summary>Whether the group is so near its protection that dropping its streams could take it under.</summary>
    public static bool Covers(string directory) =>
        Of(directory) is long bytes and > 0
            && KernelFile.ReadNumber(directory + "/memory.current") < bytes + (bytes / 2);

    private static long Read(string path)
    {
        ReadOnlySpan<byte> word = new Fields(KernelFile.Read(path)).Next();
        return word.SequenceEqual("max"u8) ? Fields.LargestNumber : Fields.ToNumber(word) ?? 0;
    }
}
