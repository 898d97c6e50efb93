namespace Pagetide.Linux.Cgroups;

/// <param name="CacheBytes">Without tmpfs, which only swap could take.</param>
internal readonly record struct CacheFigures(long CacheBytes, long UncleanBytes, long? RefaultBytes)
{
    public long CleanBytes => Math.Max(0, CacheBytes - UncleanBytes);
}

/// <summary>Reads and trims the cache of one cgroup, with those below it.</summary>
internal sealed class CappedCgroup(KernelRoot root, CgroupTree tree, string group)
{
    private readonly string _statPath = tree.DirectoryOf(group) + "/memory.stat";

    /// <summary>The groups that match a glob themselves, and not through a group above them.</summary>
    public static List<string> Find(CgroupTree tree, string glob)
    {
        List<string> found = [tree.Directory];
        foreach (string part in glob.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            for (int i = 0; part == "**" && i < found.Count && found.Count < CgroupTree.MaxGroups; i++)
            {
                found.AddRange(CgroupTree.ChildrenOf(found[i]));
            }

            found = part == "**" ? found : [.. found.SelectMany(CgroupTree.ChildrenOf)
                .Where(child => Glob.Matches(part, Path.GetFileName(child))).Take(CgroupTree.MaxGroups)];
        }

        return [.. found.Select(directory => directory[tree.Directory.Length..]).Where(name => name.Length > 0)];
    }

    /// <summary>Reclaim from a group takes from those below it too.</summary>
    public static bool HoldsExcluded(CgroupTree tree, string group, string[] excluded) => excluded.Length > 0
        && (new PathFilter([], excluded).Excludes(group) || CgroupTree.ChildrenOf(tree.DirectoryOf(group))
            .Any(child => HoldsExcluded(tree, child[tree.Directory.Length..], excluded)));

    /// <summary>Rises with every page that comes into the machine's cache, and stays when one is evicted.</summary>
    public static long ReadMachineInflowBytes(KernelRoot root) =>
        NodeSampling.ToSample(VmStat.Parse(KernelFile.Read(root.PathOf("proc/vmstat"))), Environment.SystemPageSize)
            is MachineSample machine ? machine.CacheBytes + machine.EvictedBytes : 0;

    /// <summary>Null once it has been removed, or if it has no memory controller.</summary>
    public CacheFigures? Read()
    {
        MemoryStat stat = MemoryStat.Parse(KernelFile.Read(_statPath));
        return stat.InactiveFileBytes + stat.ActiveFileBytes is long cacheBytes
            ? new(cacheBytes, stat.DirtyBytes + stat.WritebackBytes, stat.RefaultPages * Environment.SystemPageSize)
            : null;
    }

    /// <summary>A share is of the tightest limit at or above it, or else of all memory.</summary>
    public long BytesOf(Amount amount)
    {
        long limitBytes =
            (Fields.After("MemTotal:"u8, KernelFile.Read(root.PathOf("proc/meminfo"))).NextNumber() ?? 0) << 10;
        for (string? above = group; above is not null && amount.Percent > 0; above = Path.GetDirectoryName(above))
        {
            limitBytes = Math.Min(limitBytes, LimitedCgroup.LimitOf(tree, above) ?? limitBytes);
        }

        return amount.BytesOf(limitBytes);
    }

    public bool KernelServes(KernelSupport support) =>
        support.Serves(BackendKind.Cgroup, PoolKind.Limit)
        || (support.Serves(BackendKind.Cgroup, PoolKind.Limit, forbidsSwap: true)
            && LimitedCgroup.ForbidsSwap(tree.DirectoryOf(group), tree.IsV2));

    /// <summary>Makes one request. Returns what it freed, as far as that can be told.</summary>
    public long Trim(CgroupReclaim kernel, CacheFigures before, long excessBytes)
    {
        long bytes = CacheCap.RequestBytes(excessBytes, before.CleanBytes);
        bool isMet = kernel.Write(group, bytes, before.CacheBytes, out long seenBytes) == 0 && tree.IsV2;
        return Math.Max(isMet ? bytes : seenBytes, before.CacheBytes - Read()?.CacheBytes ?? 0);
    }
}
