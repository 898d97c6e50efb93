namespace Pagetide.Cli.Jobs;

/// <summary>The thread that follows jobs as they come and go, and keeps their records.</summary>
internal sealed class JobRecorder
{
    private readonly ControlLoop _loop;
    private readonly CacheCapper _capper;
    private readonly RecordPlaces _places;
    private readonly Log _log;
    private readonly Worker _worker;
    private readonly DirectorySignals _signals = new();
    private readonly KswapdTime _kswapd = new();
    private readonly Dictionary<string, WatchedJob> _jobs = [];
    private readonly Lock _gate = new();
    private Dictionary<string, JobRecord>? _earlier;
    private volatile JobsStatus _status = JobsStatus.None;
    private BudgetedTimer _walk;
    private BudgetedTimer _show;
    private TimeSpan _savedAt = Clock.Now;
    private TimeSpan _readCost;
    private CpuSet _onlineCpus;
    private bool _hasTreeChanged;
    private bool _hasNews;
    private bool _isClosed;

    public JobRecorder(ControlLoop loop, CacheCapper capper, RecordPlaces places, Log log)
    {
        (_loop, _capper, _places, _log) = (loop, capper, places, log);
        _worker = new("pagetide-jobs", loop.Machine.Failures, Turn);
    }

    /// <summary>For any thread.</summary>
    public JobsStatus Status => _status;

    public void Start() => _worker.Wake();

    /// <summary>I/O has begun or ended, so jobs are due at other times.</summary>
    public void Wake() => _signals.Interrupt();

    /// <summary>Saves the running jobs, unless their file system has stopped answering.</summary>
    public void Close()
    {
        if (_gate.TryEnter(TimeSpan.FromSeconds(1)))
        {
            if (_earlier is not null)
            {
                ReadJobs(isDue: _ => true);
                Save();
                _places.Shown.ReplaceRunning([]);
            }

            _isClosed = true;
            _gate.Exit();
        }
    }

    private IEnumerable<JobRecord> Running() =>
        _jobs.Values.Where(job => job.Account.IsWorthRecording).Select(job => job.Account.Record);

    private TimeSpan? Turn()
    {
        (TimeSpan cpuAtStart, bool isUnderIo) = (Clock.ThreadCpuTime, _loop.Controller.Result.IsUnderIo);
        TimeSpan wait;
        lock (_gate)
        {
            if (_isClosed)
            {
                return null;
            }

            wait = Step(Clock.Now, isUnderIo);
        }

        // A new job is looked at without waiting for the budget, but only so often. The rare work has budgets of its
        // own, and must not delay the next reading: that may be a job's last.
        Thread.Sleep(RecordLimits.PauseAfter(Clock.ThreadCpuTime - cpuAtStart, isUnderIo) / 10);
        TimeSpan pause = RecordLimits.PauseAfter(_readCost, isUnderIo);
        _hasTreeChanged = _signals.Await(_loop.Machine.Placer.Pacer.Align(Times.Max(wait, pause)));
        return TimeSpan.Zero;
    }

    /// <summary>Returns when more is due.</summary>
    private TimeSpan Step(TimeSpan now, bool isUnderIo)
    {
        if (_hasTreeChanged || _walk.WaitAt(now, RecordLimits.Walk) == default)
        {
            _walk.Begin(now);
            FollowTree();
            _walk.End();
        }

        TimeSpan cpuAtStart = Clock.ThreadCpuTime;
        ReadJobs(job => job.Account.IsNearlyDue(now, isUnderIo, _jobs.Count));
        _readCost = Clock.ThreadCpuTime - cpuAtStart;
        if (_hasNews && _show.TryBegin(now, RecordLimits.Show))
        {
            Complain(_places.Shown.ReplaceRunning(Running()));
            _status = _status with { Containers = [.. ContainerStatus.Of(Running())] };
            _hasNews = false;
            _show.End();
        }

        if (now - _savedAt >= RecordLimits.SaveInterval)
        {
            Save();
        }

        TimeSpan wait = _jobs.Values.Select(job => job.Account.DueAt(isUnderIo, _jobs.Count) - now)
            .Append(_walk.WaitAt(now, RecordLimits.Walk)).Min();
        return _hasNews ? Times.Min(wait, _show.WaitAt(now, RecordLimits.Show)) : wait;
    }

    private void FollowTree()
    {
        KernelRoot root = _loop.Machine.Root;
        bool isFirst = _earlier is null;
        _earlier ??= _places.Saved.Read(onlyRunning: true).Concat(_places.Shown.Read(onlyRunning: true))
            .GroupBy(record => record.Key).ToDictionary(same => same.Key, same => same.Last());
        _onlineCpus = CpuFiles.ReadList(root.Cpus + "/online");
        if (CgroupTree.Find(root, "memory") is CgroupTree tree)
        {
            List<string> groups = JobGroups.Find(tree, _signals.Watch);
            _signals.ForgetOthers();
            foreach ((string group, WatchedJob job) in _jobs.Where(each => !each.Value.Exists).ToArray())
            {
                _jobs.Remove(group);
                job.FindName();
                Finish(job.Account.IsWorthRecording ? job.Account.Until(Clock.WallTime.TotalSeconds) : null);
            }

            foreach (string group in groups.Except(_jobs.Keys).Take(RecordLimits.MaxJobs - _jobs.Count).ToArray())
            {
                WatchedJob job = new(new(root, tree, group), group, _loop.Settings.Mode, _earlier)
                {
                    WasRunningBefore = isFirst,
                    CapRequests = _loop.Machine.CapRequests,
                };
                if (job.HadCgroup)
                {
                    _jobs[group] = job;
                    _capper.FindAgain();
                }
            }
        }

        // They ended while no daemon ran.
        _earlier.Values.ToList().ForEach(Finish);
        if (_earlier.Count > 0)
        {
            _earlier.Clear();
            _savedAt = -RecordLimits.SaveInterval;
        }
    }

    private void ReadJobs(Func<WatchedJob, bool> isDue)
    {
        (Served nodes, KeyValuePair<string, Served>[] groups) = _loop.TakeLedger();
        foreach ((string group, Served served) in groups)
        {
            MainContainerOf(group)?.Account.Note(group, served, Clock.Now);

            // A job's work is in its cgroup or below. Above it, only a limit that it shares with others.
            for (string? above = group; above is not null; above = Path.GetDirectoryName(above))
            {
                _jobs.GetValueOrDefault(above)?.Account.Note(group, served, Clock.Now);
            }
        }

        foreach (CapStatus cap in _capper.Status.Groups)
        {
            if ((_jobs.GetValueOrDefault(cap.Cgroup) ?? MainContainerOf(cap.Cgroup))?.Account is JobAccount account)
            {
                account.Record = account.Record with { CacheLimitBytes = cap.LimitBytes };
            }
        }

        _kswapd.Sample();
        (Settings settings, JobTotals totals) = (_loop.Settings, _status.TotalsOf(_loop.Settings.Mode));
        foreach (WatchedJob job in _jobs.Values)
        {
            job.Account.NoteNodes(nodes);
            if (isDue(job))
            {
                JobRecord? before = job.Read(settings, _kswapd, _onlineCpus);
                totals = before is not null && job.Account.IsWorthRecording
                    ? totals.Add(before, job.Account.Record)
                    : totals;
                _hasNews |= job.Account.IsWorthRecording;
            }
        }

        _status = _status.With(settings.Mode, totals, Running().Count());
    }

    /// <summary>What is done for a whole pod counts for its container with the most cache.</summary>
    private WatchedJob? MainContainerOf(string group) => JobKinds.IsInPod(group) && JobKinds.HoldsJobs(group)
        ? _jobs.Values
            .Where(job => job.Account.Record is { Pod: not null } record && JobKinds.PodOf(record.Cgroup) == group)
            .MaxBy(job => job.Account.Record.PeakCacheBytes)
        : null;

    private void Finish(JobRecord? record)
    {
        if (record is not null)
        {
            Complain(_places.Saved.Append(record with { Running = false }));
            _hasNews = true;
        }
    }

    private void Save()
    {
        _savedAt = Clock.Now;
        Complain(_places.Saved.ReplaceRunning(Running()));
        _places.Saved.Trim();
    }

    private void Complain(string? problem)
    {
        if (problem is not null)
        {
            _log.TryWrite("job records", Level.Warning, $"{problem}; still protecting, but job records are lost");
        }
    }
}
