using Pagetide.Linux.Eviction;

namespace Pagetide.Cli.Reclaim;

/// <summary>
/// Keeps the cache of excluded paths and cgroups through a <c>reclaim</c>. Where it cannot, nothing is freed.
/// </summary>
internal sealed class Exclusions(Settings settings, Deadline deadline)
{
    private const string Cure = "to free it all the same, give --config a file without the exclusion";

    private readonly GroupTable _table =
        settings.ExcludedCgroups.Length > 0 ? new CgroupReader(KernelRoot.Live).ReadTable(settings: settings) : new();

    public Settings Settings => settings;

    /// <summary>Excluded cgroups have cache, which freeing a whole node would take.</summary>
    public bool HasGroups => _table.All.Where(group => group is { IsExcluded: true, Parent.IsExcluded: false })
        .Sum(group => group.Sample.SpareBytes) >= ReclaimBudget.SmallestBytes;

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

    /// <summary>Frees the other cgroups.</summary>
    /// <param name="readShortBytes">What all nodes together still lack.</param>
    public NodeOutcome FreeOtherGroups(ReclaimRounds rounds, bool isEveryNode, Func<long> readShortBytes)
    {
        const string Cause = $"the rest cannot be freed without the cache of exclude-cgroup; {Cure}";
        if (!isEveryNode || !rounds.Machine.Probes.Cgroup.Availability.IsUsable)
        {
            return new(NodeOutcome.None, Cause);
        }

        List<Group> groups = ReclaimPlan.Admitted(_table);
        rounds.Run(() =>
        {
            groups.ForEach(group => group.Read(rounds.Machine.Groups, Reading.Figures));
            return (ReclaimPlan.ForGroups(groups, readShortBytes()), groups.Sum(group => group.Sample.SpareBytes));
        });
        return new(Settings.NameOf(BackendKind.Cgroup), deadline.HasPassed ? deadline.Complaint : Cause);
    }
}
