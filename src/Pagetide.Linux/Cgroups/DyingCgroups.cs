namespace Pagetide.Linux.Cgroups;

/// <summary>Memory cgroups that have been removed, and that pages which are charged to them keep alive.</summary>
/// <param name="ColdBytes">
/// At most this much cold cache is theirs. The kernel shows it only as what a group has beyond its live children.
/// </param>
internal readonly record struct DyingCgroups(long Count, long ColdBytes)
{
    /// <param name="byParent">On v2, gets that cache for each group that they were removed from.</param>
    public static DyingCgroups Read(KernelRoot root, Dictionary<string, long>? byParent = null)
    {
        CgroupReader reader = new(root);
        if (reader.Tree is not CgroupTree tree)
        {
            return default;
        }

        long DyingBelow(string group) =>
            Fields.After("nr_dying_descendants"u8, KernelFile.Read(tree.DirectoryOf(group) + "/cgroup.stat"))
                .NextNumber() ?? 0;

        List<string> live =
            tree.Walk(enters: group => !tree.IsV2 || DyingBelow(group.Path) > 0).ConvertAll(group => group.Path);
        if (tree.IsV2)
        {
            ILookup<string?, string> children = live.ToLookup(Path.GetDirectoryName);
            long Own(string group, Func<string, long> bytesOf) =>
                Math.Max(0, bytesOf(group) - children[group].Sum(bytesOf));

            bool IsToBeAsked(string group) => Own(group, DyingBelow) > ReclaimPlan.DyingCgroupsLeftUnder(group);

            // The inode of a file that a group wrote pins it too (inode->i_wb). The root's inodes are everybody's.
            long OwnColdBytes(string group) =>
                Own(group, each => reader.ReadColdBytes(each)) + (group == "/" ? 0 : Own(group, reader.ReadSlabBytes));
            Dictionary<string, long> parents = byParent ?? [];
            live.FindAll(IsToBeAsked).ForEach(group => parents[group] = OwnColdBytes(group));
            return new(DyingBelow("/"), parents.Values.Sum());
        }

        long liveBytes = live.Sum(group => reader.ReadColdBytes(group, onlyOwn: true));

        // #subsys_name hierarchy num_cgroups enabled
        long? all = Fields.After("memory"u8, KernelFile.Read(root.PathOf("proc/cgroups"))).Skip(1).NextNumber();
        return live.Count >= GroupTable.MaxGroups
            ? default
            : new(all - live.Count ?? 0, Math.Max(0, reader.ReadColdBytes("/") - liveBytes));
    }
}
