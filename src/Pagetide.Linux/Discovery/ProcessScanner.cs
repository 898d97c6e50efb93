using System.Collections.Concurrent;

namespace Pagetide.Linux.Discovery;

/// <summary>
/// The thread that reads jobs' processes: it runs the <see cref="ProcessTracker"/>, and surveys groups.
/// </summary>
internal sealed class ProcessScanner
{
    private readonly ProcessReader _processes;
    private readonly ConcurrentQueue<Func<ProcessNews>> _questions = [];
    private readonly ConcurrentQueue<ProcessNews> _news = [];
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
        NodeReader nodes, CgroupReader groups, JobProcessTree? job, MountWorkers mounts, WorkerContext context)
    {
        _processes = new(nodes, groups, _guard, job);
        (_tracker, _mounts, _context) = (new(_processes), mounts, context);
        _worker = NewWorker();
    }

    /// <summary>For any thread.</summary>
    public ScanResult Latest => _latest;

    /// <summary>There is I/O, or its readers have yet to be forgotten.</summary>
    public bool IsRunning => _worker.IsScheduled;

    public void Survey(string group) => Ask(() => _processes.Survey(group));

    public void Introduce(int process) => Ask(() => _processes.Introduce(process));

    public ProcessNews? TakeNews() => _news.TryDequeue(out ProcessNews? news) ? news : null;

    public void Want(ScanNeed need, TimeSpan now)
    {
        if (_guard.TryAbandon(now))
        {
            (_worker = NewWorker()).Wake();
        }

        lock (_gate)
        {
            if ((need != ScanNeed.None && _schedule.Want(need, now)) || !_questions.IsEmpty)
            {
                _worker.Wake();
            }
        }
    }

    private Worker NewWorker() => new("pagetide-scan", _context.Failures, Turn);

    private void Ask(Func<ProcessNews> question)
    {
        _questions.Enqueue(question);
        _worker.Wake();
    }

    private void Tell(ProcessNews news)
    {
        _news.Enqueue(news);
        _context.WakeController();
    }

    private TimeSpan? Turn()
    {
        // A question stays until it is answered, so that a thread which is stuck in one leaves it to the next.
        for (; _questions.TryPeek(out Func<ProcessNews>? question); _questions.TryDequeue(out _))
        {
            Tell(question());
        }

        TimeSpan now = Clock.Now;
        (bool isWanted, Cadence cadence) = ReadSchedule(now);
        if ((isWanted || !_tracker.IsIdle) && _timer.TryBegin(now, cadence))
        {
            _context.Directives.CopyTo(_directives);
            ScanResult scan = _tracker.Scan(_directives, isWanted, now);
            _mounts.Send(scan.Reports);
            _latest = scan with { Reports = [], Newcomers = [] };
            _timer.End();
            if (scan.Newcomers.Length > 0)
            {
                Tell(new(Surveyed: null, scan.Newcomers));
            }
        }

        return isWanted || !_tracker.IsIdle ? _timer.WaitAt(Clock.Now, ReadSchedule(now).Cadence) : null;
    }

    private (bool IsWanted, Cadence Cadence) ReadSchedule(TimeSpan now)
    {
        lock (_gate)
        {
            return (_schedule.IsWanted(now), _schedule.CadenceAt(now));
        }
    }
}
