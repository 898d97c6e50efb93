namespace Pagetide.Cli.Reclaim;

/// <summary>What <c>reclaim --cgroup</c> did to one group's cache.</summary>
/// <param name="Problem">Why it is still over the limit, or null.</param>
internal sealed record CgroupTrim(string Cgroup, long LimitBytes, long BeforeBytes, long AfterBytes, string? Problem)
{
    /// <summary>The kernel's counters lag, and dirty pages take a moment to reach the disk.</summary>
    private const int MaxIdleTries = 40;

    /// <param name="path">As /proc/PID/cgroup names it, or its directory.</param>
    public static CgroupTrim Run(string path, Amount limit, Settings settings, Deadline deadline)
    {
        KernelRoot root = KernelRoot.Live;
        CgroupTree tree = CgroupTree.Find(root, "memory")
            ?? throw new Failure("the memory controller is off or not mounted, so no cgroup has a cache of its own.");
        string full = Path.GetFullPath(path.Trim(), "/").TrimEnd('/');
        string group = PathFilter.IsUnder(full, tree.Directory) ? full[tree.Directory.Length..] : full;
        CappedCgroup cgroup = new(root, tree, group);
        if (group.Length == 0 || cgroup.Read() is not CacheFigures before)
        {
            throw Failure.Usage(group.Length == 0
                ? "--cgroup cannot be the root. Use 'pagetide reclaim --free' for the whole node."
                : $"there is no cgroup {group} with the memory controller. Name one under {tree.Directory}.");
        }

        BackendProbes probes = new(root, new());
        probes.AwaitFirstAnswers(BackendHealth.StuckAfter);
        long limitBytes = cgroup.BytesOf(limit);
        string? problem = settings.DryRun ? null
            : CappedCgroup.HoldsExcluded(tree, group, settings.ExcludedCgroups)
                ? "exclude-cgroup covers it, or a group below it"
            : !cgroup.KernelServes(probes.Support)
                ? probes.Cgroup.Availability is { IsUsable: false } unusable
                    ? unusable.Detail
                    : "the kernel could swap it; set its memory.swappiness to 0, or turn swap off"
            : !deadline.TryRun(() => Trim(cgroup, new(root, probes), limitBytes, deadline)) ? deadline.Complaint
            : deadline.HasPassed ? deadline.Complaint
            : "the rest is in use, protected, or comes in as fast as it is freed";
        long afterBytes = cgroup.Read()?.CacheBytes ?? 0;
        bool isOver = afterBytes > limitBytes + Units.MiB;
        return new(group, limitBytes, before.CacheBytes, afterBytes, isOver ? problem : null);
    }

    private static void Trim(CappedCgroup cgroup, CgroupReclaim kernel, long limitBytes, Deadline deadline)
    {
        for (int idleTries = 0; idleTries < MaxIdleTries && !deadline.HasPassed
            && cgroup.Read() is CacheFigures now && now.CacheBytes > limitBytes;)
        {
            bool hasFreed = cgroup.Trim(kernel, now, CacheCap.ExcessBytes(now.CacheBytes, limitBytes)) > 0;
            idleTries = hasFreed || now.UncleanBytes >= Units.MiB ? 0 : idleTries + 1;
            Thread.Sleep(hasFreed ? default : CacheCap.Poll);
        }
    }
}
