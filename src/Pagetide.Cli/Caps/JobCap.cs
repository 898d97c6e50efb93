namespace Pagetide.Cli.Caps;

/// <summary>The cap that a job has asked for in its environment, and whether its cgroup is wholly its own.</summary>
internal sealed class JobCap
{
    private const int MaxProcesses = 1024;

    private readonly JobCgroup _cgroup;
    private readonly string _group;
    private readonly long? _inode;
    private readonly HashSet<int> _launchers = [];
    private HashSet<int> _members;

    public JobCap(JobCgroup cgroup, string group, int process, Amount amount)
    {
        (_cgroup, _group, _inode, _members, Amount) = (cgroup, group, cgroup.ReadInode(), [process], amount);
        JobOwner? child = CacheCap.AdmitsLaunchers(group) ? JobOwner.Read(process) : null;
        while (child is not null && JobOwner.Read(child.Parent) is JobOwner parent && parent.Uid == child.Uid)
        {
            child = _launchers.Add(parent.Process) ? parent : null;
        }
    }

    public Amount Amount { get; set; }

    /// <summary>Each process has the variable, was started by one that has, or started the job.</summary>
    public bool Holds()
    {
        if (_cgroup.ReadInode() != _inode || CacheCap.IsOneJob(_group))
        {
            return _cgroup.ReadInode() == _inode;
        }

        HashSet<int> members = [];
        foreach (int process in _cgroup.ReadProcesses(MaxProcesses).Take(MaxProcesses).Except(_launchers))
        {
            if (!_members.Contains(process) && process != Environment.ProcessId
                && JobOwner.Read(process) is { Environment.CacheLimit: null } other
                && !_members.Contains(other.Parent) && !members.Contains(other.Parent))
            {
                return false;
            }

            members.Add(process);
        }

        _members = members;
        return true;
    }
}
