namespace Pagetide.Tests.Simulation;

/// <summary>Stands in for the scanner's thread and a mount worker's: it runs the real trackers when they ask.</summary>
internal sealed class SimWorkers(SimMount mount)
{
    private readonly ProcessTracker _processes = new(mount);
    private readonly StreamTracker _tracker = new(mount, mount.Mount);
    private readonly ScanSchedule _schedule = new();
    private readonly MountSummary _taken = new(mount.Mount);
    private TimeSpan _scannedAt = TimeSpan.FromDays(-1);
    private TimeSpan? _stepAt;

    public ScanResult Latest { get; private set; } = ScanResult.None;

    public void Act(TickResult tick, TimeSpan now)
    {
        tick.Streams.CopyTo(_tracker.Directives);
        if (tick.Scan != ScanNeed.None)
        {
            _schedule.Want(tick.Scan, now);
        }
    }

    public MountSummary TakeSummary()
    {
        _taken.Clear();
        _tracker.Summary.MoveTo(_taken);
        return _taken;
    }

    public void Step(TimeSpan now)
    {
        List<OpenFile> reports = [.. mount.Released];
        mount.Released.Clear();
        if (now - _scannedAt >= _schedule.CadenceAt(now).IntervalAt(default))
        {
            Latest = _processes.Scan(_tracker.Directives, _schedule.IsWanted(now), _scannedAt = now);
            reports.AddRange(Latest.Reports);
        }

        if (reports.Count > 0 || now >= _stepAt)
        {
            _stepAt = now + _tracker.Step(reports, now);
            Assert.True(mount.Handles == 0, "a file is held from one step to the next");
        }
    }
}
