namespace Pagetide.Linux.ReadAhead;

/// <summary>The thread that runs the <see cref="ReadAheadPlanner"/>, and hands its orders out.</summary>
internal sealed class ReadAheadWorker
{
    private readonly WorkerContext _context;
    private readonly MountWorkers _mounts;
    private readonly JobFiles _files;
    private readonly ReadAheadPlanner _planner;
    private readonly Fetchers _fetchers;
    private readonly Worker _worker;
    private readonly StreamDirectives _directives = new();
    private readonly TaskCompletionSource _ended = new();
    private readonly Lock _gate = new();
    private ReadAheadTotals _totals;
    private volatile bool _isEnding;

    public ReadAheadWorker(JobProcessTree job, ProcessReader processes, MountWorkers mounts, WorkerContext context)
    {
        (_context, _mounts) = (context, mounts);
        _files = new(job, processes, mounts.Own);
        (_planner, _fetchers) = (new(_files), new(context, mounts.Own));
        _worker = new("pagetide-ahead", context.Failures, Turn);
    }

    public void Wake() => _worker.Wake();

    /// <summary>Closes the books, unless a server keeps the thread waiting.</summary>
    public ReadAheadTotals End()
    {
        // The fetchers have a low priority, so other work now would keep their files open under the job's umount.
        _fetchers.AwaitIdle(Waits.CommandEnd);
        _isEnding = true;
        _worker.Wake();
        _ended.Task.Wait(Waits.CommandEnd);
        lock (_gate)
        {
            return _totals;
        }
    }

    private TimeSpan? Turn()
    {
        (TimeSpan now, TimeSpan cpuTime, bool isEnding) = (Clock.Now, Clock.ThreadCpuTime, _isEnding);
        while (_fetchers.TryTake(out var done))
        {
            _planner.Take(done.Fetch, done.Result, now);
        }

        _context.Directives.CopyTo(_directives);
        try
        {
            _planner.Look(_directives, now);
        }
        finally
        {
            _files.Release();
        }

        if (isEnding)
        {
            _planner.End();
        }

        _mounts.Own.Fronts = _planner.Fronts;
        _fetchers.Send(_planner.Orders);
        _mounts.Send([.. _mounts.Own.Release(_planner.Closed, now)
            .Where(file => _planner.IsToBeDropped(file, _directives, now))]);
        lock (_gate)
        {
            _totals = _planner.Totals;
        }

        if (isEnding)
        {
            _isEnding = false;
            _ended.TrySetResult();
        }

        return _planner.NextLook(Clock.ThreadCpuTime - cpuTime, Clock.Now);
    }
}
