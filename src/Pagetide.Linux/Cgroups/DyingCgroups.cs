namespace Pagetide.Linux.Cgroups;

/// <summary>Memory cgroups that have been removed, and that pages which are charged to them keep alive.</summary>
/// <param name="ColdBytes">
/// At most this much cold cache is theirs. The kernel shows it only as what a group has beyond its live children.
/// </param>
internal readonly record struct DyingCgroups(long Count, long ColdBytes)
{
    public static DyingCgroups Read(KernelRoot root)
    {
        CgroupReader reader = new(root);
        if (reader.Tree is not CgroupTree tree)
        {
            return default;
        }

        long DyingBelow(string group) =>
            Fields.After("nr_dying_descendants"u8, KernelFile.Read(tree.DirectoryOf(group) + "/cgroup.stat")).NextNumber() ?? 0;
        long ColdBytesOf(ReadOnlySpan<byte> text) => MemoryStat.Parse(text) is var stat
            ? NodeSampling.ColdBytes(stat.InactiveFileBytes ?? 0, stat.ActiveFileBytes ?? 0, stat.MappedBytes, reader.UsesGenerations)
            : 0;

        List<string> live = tree.Walk(enters: group => !tree.IsV2 || DyingBelow(group.Path) > 0).ConvertAll(group => group.Path);
        if (tree.IsV2)
        {
            ILookup<string?, string> children = live.ToLookup(Path.GetDirectoryName);
            return new(DyingBelow("/"), live.Where(group => DyingBelow(group) > children[group].Sum(DyingBelow)).Sum(group =>
                Math.Max(0, ColdBytesOf(reader.ReadStat(group)) - children[group].Sum(child => ColdBytesOf(reader.ReadStat(child))))));
        }

        // On v1 a group's own figures come first, and then the totals.
        long liveBytes = live.Sum(
            group => reader.ReadStat(group) is var text ? ColdBytesOf(text[..Math.Max(0, text.IndexOf("total_"u8))]) : 0);

        // #subsys_name hierarchy num_cgroups enabled
        long? all = Fields.After("memory"u8, KernelFile.Read(root.PathOf("proc/cgroups"))).Skip(1).NextNumber();
        return live.Count >= GroupTable.MaxGroups
            ? default
            : new(all - live.Count ?? 0, Math.Max(0, ColdBytesOf(reader.ReadStat("/")) - liveBytes));
    }
}
