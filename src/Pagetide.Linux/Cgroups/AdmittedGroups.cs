namespace Pagetide.Linux.Cgroups;

/// <summary>The cgroup tree, cut into the excluded groups and the largest subtrees that hold none.</summary>
internal sealed class AdmittedGroups
{
    private readonly CgroupTree _tree;
    private readonly PathFilter _filter;
    private readonly List<string> _excluded = [];

    public AdmittedGroups(CgroupTree tree, PathFilter filter)
    {
        (_tree, _filter) = (tree, filter);
        Subtrees = Cut("/");
    }

    public List<string> Subtrees { get; }

    public long ReadExcludedCacheBytes() => _excluded.Sum(ReadCacheBytes);

    /// <summary>What is clean and not mapped.</summary>
    public long ReadCacheBytes(string group)
    {
        MemoryStat stat = MemoryStat.Parse(KernelFile.Read(_tree.DirectoryOf(group) + "/memory.stat"));
        long cacheBytes = stat.InactiveFileBytes + stat.ActiveFileBytes ?? 0;
        return Math.Max(0, cacheBytes - stat.MappedBytes - stat.DirtyBytes - stat.WritebackBytes);
    }

    private List<string> Cut(string group)
    {
        if (!_filter.Admits(group))
        {
            _excluded.Add(group);
            return [];
        }

        int excludedBefore = _excluded.Count;
        List<string> below = [.. CgroupTree.ChildrenOf(_tree.DirectoryOf(group))
            .SelectMany(child => Cut(child[_tree.Directory.Length..]))];
        return _excluded.Count == excludedBefore ? [group] : below;
    }
}
