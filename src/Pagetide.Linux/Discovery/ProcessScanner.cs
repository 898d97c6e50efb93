namespace Pagetide.Linux.Discovery;

/// <summary>The thread that runs the <see cref="ProcessTracker"/>, and passes on what it finds.</summary>
internal sealed class ProcessScanner
{
    private readonly LimitList _limits;
    private readonly MountWorkers _mounts;
    private readonly WorkerContext _context;
    private readonly ProcessTracker _tracker;
    private readonly StuckProcessGuard _guard = new();
    private volatile Worker _worker;
    private readonly StreamDirectives _directives = new();
    private volatile ScanResult _latest = ScanResult.None;
    private BudgetedTimer _timer;

    // The control thread and the scanner share the schedule.
    private readonly Lock _gate = new();
    private readonly ScanSchedule _schedule = new();

    public ProcessScanner(
        NodeReader nodes, LimitList limits, JobProcessTree? job, MountWorkers mounts, WorkerContext context)
    {
        (_tracker, _limits, _mounts, _context) =
            (new(new ProcessTable(nodes, limits, _guard, job)), limits, mounts, context);
        _worker = NewWorker();
    }

    /// <summary>For any thread.</summary>
    public ScanResult Latest => _latest;

    /// <summary>There is I/O, or its readers have yet to be forgotten.</summary>
    public bool IsRunning => _worker.IsScheduled;

    public void Want(ScanNeed need, TimeSpan now)
    {
        if (_guard.TryAbandon(now))
        {
            (_worker = NewWorker()).Wake();
        }

        lock (_gate)
        {
            if (need != ScanNeed.None && _schedule.Want(need, now))
            {
                _worker.Wake();
            }
        }
    }

    private Worker NewWorker() => new("pagetide-scan", _context.Failures, Turn);

    private TimeSpan? Turn()
    {
        TimeSpan now = Clock.Now;
        (bool isWanted, Cadence cadence) = ReadSchedule(now);
        if (_timer.TryBegin(now, cadence))
        {
            FileScope formerScope = _directives.Scope;
            _context.Directives.CopyTo(_directives);
            if (_directives.Scope != formerScope)
            {
                _limits.ForgetWhoIsWanted();
            }

            _limits.ForgetMemberships();
            ScanResult scan = _tracker.Scan(_directives, isWanted, now);
            _mounts.Send(scan.Reports);
            _latest = scan with { Reports = [] };
            _timer.End();
            if (!isWanted && _tracker.IsIdle)
            {
                return null;
            }
        }

        return _context.Placer.Pacer.Align(_timer.WaitAt(Clock.Now, ReadSchedule(now).Cadence));
    }

    private (bool IsWanted, Cadence Cadence) ReadSchedule(TimeSpan now)
    {
        lock (_gate)
        {
            return (_schedule.IsWanted(now), _schedule.CadenceAt(now));
        }
    }
}
