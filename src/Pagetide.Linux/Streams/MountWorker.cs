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
    private List<OpenFile> _inbox = [];

    // The worker's own.
    private readonly StreamTracker _tracker;
    private List<OpenFile> _inHand = [];

    public MountWorker(Mount mount, uint user, IMountFiles files, WorkerContext context)
    {
        (Mount, User, _context) = (mount, user, context);
        (_tracker, _published, _taken) = (new(files, mount, Environment.SystemPageSize), new(mount), new(mount));
        _worker = new("pagetide-files", context.Failures, Turn);
    }

    public Mount Mount { get; }

    /// <summary>Whose I/O started it.</summary>
    public uint User { get; }

    /// <summary>Without one it holds nothing.</summary>
    public bool HasThread => _worker.HasThread;

    public void Wake() => _worker.Wake();

    public void Send(IEnumerable<OpenFile> reports)
    {
        lock (_gate)
        {
            _inbox.AddRange(reports.Take(WorkerLimits.MaxReportsWaiting - _inbox.Count));
        }

        Wake();
    }

    /// <summary>For the control thread. The result holds until its next call.</summary>
    public MountSummary TakeSummary(TimeSpan now)
    {
        _taken.Clear();
        _taken.BusyFor = _worker.BusyFor(now);
        lock (_gate)
        {
            _published.MoveTo(_taken);
        }

        return _taken;
    }

    private TimeSpan? Turn()
    {
        _context.Directives.CopyTo(_tracker.Directives);
        lock (_gate)
        {
            (_inbox, _inHand) = (_inHand, _inbox);
        }

        try
        {
            _context.Placer.MoveToNode(_tracker.Node);
            return _tracker.Step(_inHand, Clock.Now);
        }
        catch
        {
            // Its records may be what went wrong. The next scan reports the open files again.
            _tracker.Clear();
            throw;
        }
        finally
        {
            _inHand.Clear();
            lock (_gate)
            {
                _tracker.Summary.MoveTo(_published);
            }
        }
    }
}
