namespace Pagetide.Cli.Reclaim;

/// <summary>What <c>reclaim --cgroup</c> did to one group's cache.</summary>
/// <param name="Problem">Why it is still over the limit, or null.</param>
internal sealed record CgroupTrim(string Cgroup, long LimitBytes, long BeforeBytes, long AfterBytes, string? Problem)
{
    /// <param name="path">As /proc/PID/cgroup names it, or its directory.</param>
    public static CgroupTrim Run(string path, Amount limit, Settings settings, Deadline deadline)
    {
        using ReclaimRounds rounds = new(settings, deadline);
        CgroupReader reader = rounds.Machine.Groups;
        CgroupTree tree = reader.Tree
            ?? throw new Failure("the memory controller is off or not mounted, so no cgroup has a cache of its own.");
        string full = Path.GetFullPath(path.Trim(), "/").TrimEnd('/');
        string name = PathFilter.IsUnder(full, tree.Directory) ? full[tree.Directory.Length..] : full;
        if (name.Length == 0)
        {
            throw Failure.Usage("--cgroup cannot be the root. Use 'pagetide reclaim --free' for the whole node.");
        }

        using CgroupLock turn = new(tree);
        bool hasTurn = settings.DryRun || Turn.TryUntil(deadline, turn.TryTake);
        GroupTable table = reader.ReadTable(name, settings: settings);
        Group group = table.Nearest(name) is { HasSample: true } found && found.Path == name
            ? found
            : throw Failure.Usage(
                $"there is no cgroup {name} with the memory controller. Name one under {tree.Directory}.");
        long limitBytes = (group.CapBytes = table.Rules.BytesOf(limit, group)).Value;
        PoolSample Read()
        {
            group.Read(reader, Reading.Everything);
            return group.Exists(reader) ? GroupMemory.Of(group) : default;
        }

        PoolSample before = Read();
        string? obstacle = !hasTurn ? $"another call had its turn until {deadline.Complaint}"
            : group.HoldsExcluded ? "exclude-cgroup covers it, or a group below it"
            : rounds.Machine.Probes.Cgroup.Availability is { IsUsable: false } unusable && !before.ForbidsSwap
                ? unusable.Detail
            : !rounds.Sample.Support.Serves(BackendKind.Cgroup, PoolKind.Group, before.ForbidsSwap)
                ? "the kernel could swap it; set its memory.swappiness to 0, or turn swap off"
            : null;

        while (obstacle is null && !settings.DryRun)
        {
            rounds.Run(() =>
            {
                PoolSample now = Read();
                return (ReclaimPlan.ForCap(now, rounds.Sample.Support), now.CappedBytes);
            });
            obstacle = deadline.HasPassed ? deadline.Complaint
                : Read() is var left && ReclaimPlan.WaitsForDisk(left, rounds.Sample.Support) ? null
                : ReclaimPlan.WhyOver(left, rounds.Sample.Support);
        }

        long afterBytes = Read().CappedBytes;
        bool isOver = !settings.DryRun && afterBytes > limitBytes + ReclaimBudget.SmallestBytes;
        return new(name, limitBytes, before.CappedBytes, afterBytes, isOver ? obstacle : null);
    }
}
