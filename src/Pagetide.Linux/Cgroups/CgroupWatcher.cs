namespace Pagetide.Linux.Cgroups;

/// <summary>The thread that lists the memory controller's groups, at once when one comes or goes.</summary>
internal sealed class CgroupWatcher
{
    private readonly KernelRoot _root;
    private readonly CgroupReader _reader;
    private readonly Action _onListed;
    private readonly Worker _worker;
    private readonly DirectorySignals _signals = new();
    private List<GroupEntry>? _listing;
    private BudgetedTimer _walk;

    public CgroupWatcher(KernelRoot root, CgroupReader reader, WorkerFailures failures, Action onListed) =>
        (_root, _reader, _onListed, _worker) = (root, reader, onListed, new("pagetide-cgroup", failures, Turn));

    /// <summary>Returns once the first listing is ready.</summary>
    public void Start()
    {
        _worker.Wake();
        SpinWait.SpinUntil(() => Volatile.Read(ref _listing) is not null, BackendHealth.StuckAfter);
    }

    /// <summary>Null unless there is a new one.</summary>
    public List<GroupEntry>? TakeListing() => Interlocked.Exchange(ref _listing, null);

    private TimeSpan? Turn()
    {
        _walk.Begin(Clock.Now);
        CgroupTree? tree = _reader.Tree = CgroupTree.Find(_root, "memory");
        int watchesLeft = Cadence.MaxWatchedGroups / 2;

        // A group is watched before it is listed, so that nothing is missed. Half of the watches are kept for the
        // groups that are known to hold jobs.
        Volatile.Write(ref _listing, tree?.Walk(enters: group =>
        {
            if (JobKinds.HoldsJobs(group.Path) || (JobKinds.MayGetJobs(group.Path) && watchesLeft-- > 0))
            {
                _signals.Watch(tree.DirectoryOf(group.Path), group.Inode);
            }

            return true;
        }) ?? []);
        _signals.ForgetOthers();
        _walk.End();
        _onListed();
        Thread.Sleep(_walk.WaitAt(Clock.Now, Cadence.CgroupWalkOnChange));
        DirectorySignals.Await(_walk.WaitAt(Clock.Now, Cadence.CgroupWalk));
        return TimeSpan.Zero;
    }
}
