using Pagetide.Linux.Eviction;

namespace Pagetide.Cli.Reclaim;

/// <summary>
/// Keeps the cache of excluded paths and cgroups through a <c>reclaim</c>. Where it cannot, nothing is freed.
/// </summary>
internal sealed class Exclusions(Settings settings, Deadline deadline)
{
    private const string Cure = "to free it all the same, give --config a file without the exclusion";

    /// <summary>Not null if excluded cgroups have cache, which freeing a whole node would take.</summary>
    public AdmittedGroups? Groups { get; } =
        settings.ExcludedCgroups.Length > 0 && CgroupTree.Find(KernelRoot.Live, "memory") is CgroupTree tree
        && new AdmittedGroups(tree, new([], settings.ExcludedCgroups)) is var groups
        && groups.ReadExcludedCacheBytes() >= ReclaimBudget.SmallestBytes ? groups : null;

    public bool AreSet => settings is not { ExcludedPaths: [], ExcludedCgroups: [], ExcludedFileSystems: [] };

    /// <summary>Returns why it could not, or null.</summary>
    public string? LockPaths()
    {
        string? problem = null;
        void Lock() =>
            problem = LockedTree.Lock(SettingFlags.WithRealPaths(settings).ExcludedPaths, settings.ExcludedFileSystems);
        return AreSet && !deadline.TryRun(Lock) ? deadline.Complaint
            : problem is null ? null
            : $"the cache of excluded files cannot be kept ({problem}); {Cure}";
    }

    /// <summary>Frees the other cgroups, each in proportion to its cache.</summary>
    /// <param name="readShortBytes">What all nodes together still lack.</param>
    public NodeOutcome FreeOtherGroups(BackendProbes probes, bool isEveryNode, Func<long> readShortBytes)
    {
        const string Cause = $"the rest cannot be freed without the cache of exclude-cgroup; {Cure}";
        if (Groups is null || !isEveryNode || !probes.Cgroup.Availability.IsUsable)
        {
            return new(NodeOutcome.None, Cause);
        }

        CgroupReclaim reclaim = new(KernelRoot.Live, probes);
        bool hasEnded = deadline.TryRun(() =>
        {
            for (long lastBytes = long.MaxValue; ;)
            {
                long[] cacheBytes = [.. Groups.Subtrees.Select(Groups.ReadCacheBytes)];
                double share = Math.Min(1, (double)readShortBytes() / Math.Max(1, cacheBytes.Sum()));
                if (share == 0 || lastBytes - cacheBytes.Sum() < ReclaimBudget.SmallestBytes)
                {
                    return;
                }

                lastBytes = cacheBytes.Sum();
                foreach ((string group, long bytes) in Groups.Subtrees.Zip(cacheBytes).Where(each => each.Second > 0))
                {
                    reclaim.Write(group, Math.Max((long)(share * bytes), Math.Min(bytes, Units.MiB)), bytes, out _);
                }
            }
        });
        return new(Settings.NameOf(BackendKind.Cgroup), hasEnded ? Cause : deadline.Complaint);
    }
}
