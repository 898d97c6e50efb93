namespace Pagetide.Tests.Simulation;

/// <summary>Stands in for the scanner's thread and a mount worker's: it runs the real trackers when they ask.</summary>
internal sealed class SimWorkers(SimMount mount) : IDisposable
{
    private readonly ProcessTracker _processes = new(mount);
    private readonly ScanSchedule _schedule = new();
    private readonly MountInbox _inbox = new();
    private readonly MountSummary _taken = new(mount.Mount);
    private TimeSpan _scannedAt = TimeSpan.FromDays(-1);
    private TimeSpan? _stepAt;

    public StreamTracker Tracker { get; } = new(mount, mount.Mount);

    public void Act(TickResult tick, TimeSpan now)
    {
        tick.Streams.CopyTo(Tracker.Context.Directives);
        _inbox.Drops.AddRange(tick.Drops);
        if (tick.Scan != ScanNeed.None)
        {
            _schedule.Want(tick.Scan, now);
        }
    }

    public MountSummary TakeSummary()
    {
        _taken.ClearCounts();
        Tracker.Context.Summary.MoveTo(_taken);
        return _taken;
    }

    /// <summary>True if a request was served, which wakes the control thread.</summary>
    public bool Step(TimeSpan now)
    {
        if (now - _scannedAt >= _schedule.CadenceAt(now, Tracker.Context.Directives.Scope).IntervalAt(default))
        {
            ScanResult scan = _processes.Scan(Tracker.Context.Directives, _schedule.IsWanted(now), _scannedAt = now);
            _schedule.NoteScan(scan.IsSettled);
            _inbox.Reports.AddRange(scan.Reports);
            Tracker.Context.Processes = scan.Processes;
        }

        bool hasRequest = _inbox.Drops.Count > 0;
        if (hasRequest || _inbox.Reports.Count > 0 || now >= _stepAt)
        {
            Tracker.Step(_inbox, now);
            _inbox.Clear();
            _stepAt = now + Tracker.WaitAfter(default);
        }

        return hasRequest;
    }

    public void Dispose() => Tracker.Dispose();
}
