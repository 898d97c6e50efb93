namespace Pagetide.Linux.Streams;

/// <summary>
/// The thread that alone touches one mount's files, so that a dead server stops it and nothing else. Other threads
/// write to its inbox and take its summary, under a lock that is never held over a system call.
/// </summary>
internal sealed class MountWorker
{
    private readonly WorkerContext _context;
    private readonly Worker _worker;
    private readonly Lock _gate = new();
    private readonly MountSummary _published;
    private readonly MountSummary _taken;
    private MountInbox _inbox = new();
    private IReadOnlyDictionary<int, IoProcess> _processes = new Dictionary<int, IoProcess>();

    // The worker's own.
    private readonly StreamTracker _tracker;
    private readonly MountFiles? _kernel;
    private MountInbox _inHand = new();
    private int _node;

    public MountWorker(Mount mount, uint user, IMountFiles files, WorkerContext context)
    {
        (Mount, User, _context, _kernel) = (mount, user, context, files as MountFiles);
        (_tracker, _published, _taken) = (new(files, mount, Environment.SystemPageSize), new(mount), new(mount));
        _worker = new("pagetide-files", context.Failures, Turn, _kernel?.Closes);
    }

    public Mount Mount { get; }

    /// <summary>Whose I/O started it.</summary>
    public uint User { get; }

    /// <summary>Without one it holds no descriptor, only the records of files that were closed long ago.</summary>
    public bool HasThread => _worker.HasThread;

    public void Wake() => _worker.Wake();

    public void Send(IReadOnlyDictionary<int, IoProcess> processes, IEnumerable<FileReport> reports)
    {
        lock (_gate)
        {
            int countBefore = _inbox.Reports.Count;
            _processes = processes;
            _inbox.Reports.AddRange(reports.Take(WorkerLimits.MaxReportsWaiting - countBefore));
            if (_inbox.Reports.Count > countBefore)
            {
                Wake();
            }
        }
    }

    public void Send(in DropRequest request)
    {
        lock (_gate)
        {
            _inbox.Drops.Add(request);
        }

        Wake();
    }

    /// <summary>For the control thread. The result holds until its next call.</summary>
    public MountSummary TakeSummary(TimeSpan now)
    {
        _taken.ClearCounts();
        _taken.BusyFor = _worker.BusyFor(now);
        lock (_gate)
        {
            _published.MoveTo(_taken);
        }

        return _taken;
    }

    private TimeSpan? Turn()
    {
        TimeSpan cpuAtStart = Clock.ThreadCpuTime;
        _context.Directives.CopyTo(_tracker.Context.Directives);
        lock (_gate)
        {
            (_inbox, _inHand, _tracker.Context.Processes) = (_inHand, _inbox, _processes);
        }

        try
        {
            _context.Placer.MoveToNode(_node = _tracker.NodeFor(_inHand) ?? _node);
            _kernel?.BeginTurn();
            _tracker.Step(_inHand, Clock.Now);
            TimeSpan? wait = _tracker.WaitAfter(Clock.ThreadCpuTime - cpuAtStart);
            if (_tracker.IsAtRest)
            {
                _kernel?.Dispose();
            }

            return wait is TimeSpan time ? _context.Placer.Pacer.Align(time) : null;
        }
        catch
        {
            // Its records may be what went wrong. The next scan reports the open files again.
            _tracker.Dispose();
            throw;
        }
        finally
        {
            Publish();
        }
    }

    private void Publish()
    {
        lock (_gate)
        {
            _published.ServedSerial = _inHand.Drops is [.., DropRequest last] ? last.Serial : _published.ServedSerial;
            _tracker.Context.Summary.ServedSerial = _published.ServedSerial;
            _tracker.Context.Summary.MoveTo(_published);
        }

        if (_inHand.Drops.Count > 0)
        {
            _context.OnRequestEnded();
        }

        _inHand.Clear();
    }
}
