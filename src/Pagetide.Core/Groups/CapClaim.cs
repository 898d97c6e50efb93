namespace Pagetide.Core.Groups;

/// <summary>The cap that a job has asked for in its environment, and whether its cgroup is wholly its own.</summary>
internal sealed class CapClaim
{
    private HashSet<int> _members;
    private HashSet<int> _launchers = [];

    public CapClaim(Group group, int process, Amount amount)
    {
        (_members, Amount) = ([process], amount);
        IsWhollyOwn = group.IsShared ? false : JobKinds.IsOneJob(group.Path) ? true : null;
        NeedsSurveys = IsWhollyOwn is null;
    }

    public Amount Amount { get; set; }

    /// <summary>The group's name does not say whose it is.</summary>
    public bool NeedsSurveys { get; }

    /// <summary>Null until the first survey.</summary>
    public bool? IsWhollyOwn { get; private set; }

    /// <summary>Each process must have the variable, descend from one that has, or have started the job.</summary>
    /// <returns>False once the job has left the group to others.</returns>
    public bool Check(Group group, GroupProcess[] processes)
    {
        var byId = processes.DistinctBy(process => process.Id).ToDictionary(process => process.Id);
        HashSet<int> members = [];
        HashSet<int> launchers = [.. _launchers.Where(byId.ContainsKey)];
        foreach (GroupProcess process in processes.OrderBy(process => process.StartedAt))
        {
            if (process.Environment.CacheLimit is null && !_members.Contains(process.Id)
                && !_members.Contains(process.Parent) && !members.Contains(process.Parent))
            {
                continue;
            }

            // A login session or a service outlasts a command, so there the command's shell is other work.
            members.Add(process.Id);
            for (int id = process.Parent; group.Named is null && byId.GetValueOrDefault(id) is GroupProcess parent
                && parent.Uid == process.Uid && launchers.Add(id); id = parent.Parent)
            {
            }
        }

        (_members, _launchers) = (members, launchers);
        IsWhollyOwn = byId.Keys.All(id => members.Contains(id) || launchers.Contains(id));
        return IsWhollyOwn == true || members.Count > 0;
    }
}
