namespace Pagetide.Cli.Caps;

/// <summary>
/// The thread that holds cgroups' cache under their caps. It exists only while there is a cap, or one is configured.
/// </summary>
internal sealed class CacheCapper
{
    private readonly ControlLoop _loop;
    private readonly bool _isHelper;
    private readonly CapFinder _finder;
    private readonly CgroupReclaim _kernel;
    private readonly Worker _worker;
    private Dictionary<string, Cap> _caps = [];
    private volatile CapsStatus _status = CapsStatus.None;
    private volatile bool _isFindWanted;
    private BudgetedTimer _find;
    private long _inflowBytes;
    private TimeSpan _movedAt;
    private long _serial;

    public CacheCapper(ControlLoop loop, Log log, bool isHelper)
    {
        Machine machine = loop.Machine;
        (_loop, _isHelper) = (loop, isHelper);
        (_finder, _kernel) = (new(machine.Root, machine.CapRequests, log), new(machine.Root, machine.Probes));
        _worker = new("pagetide-cap", machine.Failures, Turn);
        machine.CapRequests.OnAdded = _worker.Wake;
    }

    /// <summary>For any thread.</summary>
    public CapsStatus Status => _status;

    /// <summary>The settings or the cgroups have changed.</summary>
    public void FindAgain()
    {
        if (_loop.Settings.CacheLimits.Length > 0 || _worker.IsScheduled)
        {
            _isFindWanted = true;
            _worker.Wake();
        }
    }

    private TimeSpan? Turn()
    {
        (TimeSpan now, Settings settings) = (Clock.Now, _loop.Settings);
        if (_finder.TakeRequests(_isHelper) | Interlocked.Exchange(ref _isFindWanted, false)
            || _find.WaitAt(now, CacheCap.Find) == default)
        {
            _find.Begin(now);
            Find(settings);
            _find.End();
        }

        // One read shows whether any of them can have grown.
        long inflowBytes = _caps.Count == 0 ? 0 : CappedCgroup.ReadMachineInflowBytes(_loop.Machine.Root);
        bool hasMoved = CacheCap.HasMoved(_inflowBytes, inflowBytes);
        (bool isBehind, bool hasLooked) = (false, _caps.Count == 0);
        (_inflowBytes, _movedAt) = hasMoved ? (inflowBytes, now) : (_inflowBytes, _movedAt);
        foreach (Cap cap in _caps.Values)
        {
            cap.MayHaveGrown |= hasMoved;
            if (now >= cap.DueAt && (cap.MayHaveGrown || now >= cap.DueAt + CacheCap.SlowPoll))
            {
                (isBehind, hasLooked) = (isBehind | Hold(cap, settings, now), true);
            }
        }

        if (hasLooked)
        {
            Publish();
        }

        return isBehind ? TimeSpan.Zero
            : _caps.Count > 0 ? now - _movedAt < CacheCap.SlowPoll ? CacheCap.BusyPoll : CacheCap.Poll
            : settings.CacheLimits.Length > 0 ? _find.WaitAt(now, CacheCap.Find)
            : null;
    }

    private void Find(Settings settings)
    {
        (KernelRoot root, Dictionary<string, Cap> found) = (_loop.Machine.Root, []);
        CgroupTree? tree = CgroupTree.Find(root, "memory");
        void Add(string group, IEnumerable<Amount> amounts, bool isShared)
        {
            Cap cap = found[group] =
                _caps.GetValueOrDefault(group) ?? new(group, new(root, tree ?? new("", true), group));
            bool mayAsk = !isShared && (_isHelper || settings.Allows(BackendKind.Cgroup));
            (cap.Bytes, cap.IsShared) = (amounts.Min(cap.Cgroup.BytesOf), isShared);
            cap.Backend = mayAsk && cap.Cgroup.KernelServes(_loop.Machine.Probes.Support) ? BackendKind.Cgroup
                : settings.Allows(BackendKind.Files) ? BackendKind.Files
                : null;
        }

        foreach (var amounts in tree is null ? [] : _finder.Find(tree, settings).Take(CacheCap.MaxGroups))
        {
            Add(amounts.Key, amounts, isShared: false);
        }

        if (_finder.Unbound is (string own, Amount amount))
        {
            Add(own, [amount], isShared: true);
        }

        _caps = found;
    }

    /// <summary>Returns whether it has freed some, and has more to free.</summary>
    private bool Hold(Cap cap, Settings settings, TimeSpan now)
    {
        CacheFigures figures = cap.Cgroup.Read() ?? new(cap.IsShared ? long.MaxValue : 0, 0, null);

        // No counter tells one command's cache from that of the others in its group.
        cap.CacheBytes = Math.Min(figures.CacheBytes, cap.IsShared ? _loop.ReadUndroppedBytes() : long.MaxValue);
        long rereadBytes = cap.Account.RereadBytes;
        cap.Account.NoteRefaults(figures.RefaultBytes, now);
        cap.OverAt = cap.CacheBytes > cap.Bytes ? now : cap.OverAt;
        long excessBytes = settings.DryRun ? 0 : CacheCap.ExcessBytes(cap.CacheBytes, cap.Bytes, now - cap.OverAt);
        long freedBytes =
            excessBytes > 0 && cap.Backend == BackendKind.Cgroup ? cap.Cgroup.Trim(_kernel, figures, excessBytes) : 0;
        cap.Account.NoteFreed(freedBytes);
        (cap.Excess, cap.MayHaveGrown) = (new(cap.Group, excessBytes, ++_serial), excessBytes > 0);
        _status = _status.Plus(freedBytes, cap.Account.RereadBytes - rereadBytes);
        if (freedBytes > 0)
        {
            _loop.NoteInLedger(cap.Group, new(EvictedBytes: freedBytes));
        }

        // A request that frees nothing interrupts every CPU, and only writeback would soon change that.
        bool isStuck = excessBytes > 0 && freedBytes + figures.UncleanBytes == 0 && cap.Backend != BackendKind.Files;
        bool isBehind = freedBytes > 0 && freedBytes < excessBytes;
        cap.DueAt =
            now + (isBehind ? default : isStuck ? CacheCap.SlowPoll : CacheCap.NextLook(cap.CacheBytes, cap.Bytes));
        return isBehind;
    }

    private void Publish()
    {
        _loop.Caps = [.. _caps.Values.Where(cap => cap.Backend == BackendKind.Files).Select(cap => cap.Excess)];
        if (Array.Exists(_loop.Caps, cap => cap.Bytes > 0))
        {
            _loop.Wake();
        }

        _status = _status with
        {
            Groups = [.. _caps.Values.Select(cap => new CapStatus(
                cap.Group, cap.Bytes, cap.CacheBytes, cap.Backend is BackendKind kind ? Settings.NameOf(kind) : "none",
                cap.Account.FreedBytes, cap.Account.RereadBytes, cap.Account.IsTooSmall(cap.Bytes)))],
        };
    }

    private sealed class Cap(string group, CappedCgroup cgroup)
    {
        public string Group => group;

        public CappedCgroup Cgroup => cgroup;

        public CapAccount Account { get; } = new();

        public long Bytes { get; set; }

        public bool IsShared { get; set; }

        public BackendKind? Backend { get; set; }

        public long CacheBytes { get; set; }

        public CapExcess Excess { get; set; } = new(group, 0, 0);

        public bool MayHaveGrown { get; set; } = true;

        public TimeSpan DueAt { get; set; }

        public TimeSpan? OverAt { get; set; }
    }
}
