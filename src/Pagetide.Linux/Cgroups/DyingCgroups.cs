namespace Pagetide.Linux.Cgroups;

/// <summary>Memory cgroups that have been removed, and that pages which are charged to them keep alive.</summary>
/// <param name="ColdBytes">
/// At most this much cold cache is theirs. The kernel shows it only as what a group has beyond its live children.
/// </param>
internal readonly record struct DyingCgroups(long Count, long ColdBytes)
{
    public static DyingCgroups Read(KernelRoot root)
    {
        if (CgroupTree.Find(root, "memory") is not CgroupTree tree)
        {
            return default;
        }

        bool usesGenerations = NodeSampling.UsesGenerations(root.GenerationsPath);
        (int liveCount, long coldBytes) = (0, 0);
        (long Dying, long ColdBytes) Visit(string directory)
        {
            liveCount++;
            long dying = Fields.After("nr_dying_descendants"u8, KernelFile.Read(directory + "/cgroup.stat"))
                .NextNumber() ?? 0;
            long allBytes = ColdBytesOf(KernelFile.Read(directory + "/memory.stat"), usesGenerations);
            if ((dying > 0 || !tree.IsV2) && liveCount < CgroupTree.MaxGroups)
            {
                var children = CgroupTree.ChildrenOf(directory).ConvertAll(Visit);
                long ownBytes = tree.IsV2 ? 0 : OwnColdBytesOnV1(directory, usesGenerations);
                bool hasDyingChildren = !tree.IsV2 || dying > children.Sum(child => child.Dying);
                coldBytes += hasDyingChildren ? Math.Max(0, allBytes - ownBytes - children.Sum(c => c.ColdBytes)) : 0;
            }

            return (dying, allBytes);
        }

        long count = Visit(tree.Directory).Dying;

        // #subsys_name hierarchy num_cgroups enabled
        long? allOnV1 = Fields.After("memory"u8, KernelFile.Read(root.PathOf("proc/cgroups"))).Skip(1).NextNumber();
        return new(tree.IsV2 || liveCount >= CgroupTree.MaxGroups ? count : allOnV1 - liveCount ?? 0, coldBytes);
    }

    // The group's own figures come first, and then the totals.
    private static long OwnColdBytesOnV1(string directory, bool usesGenerations)
    {
        ReadOnlySpan<byte> text = KernelFile.Read(directory + "/memory.stat");
        return ColdBytesOf(text[..Math.Max(0, text.IndexOf("total_"u8))], usesGenerations);
    }

    private static long ColdBytesOf(ReadOnlySpan<byte> text, bool usesGenerations)
    {
        MemoryStat stat = MemoryStat.Parse(text);
        return NodeSampling.ColdBytes(
            stat.InactiveFileBytes ?? 0, stat.ActiveFileBytes ?? 0, stat.MappedBytes, usesGenerations);
    }
}
