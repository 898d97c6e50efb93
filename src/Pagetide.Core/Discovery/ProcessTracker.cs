namespace Pagetide.Core.Discovery;

/// <param name="Processes">Never changed afterwards, so any thread may read it.</param>
/// <param name="MovingData">The CPUs of processes that move data and hardly compute.</param>
/// <param name="IsSettled">It found busy processes, and all were known.</param>
internal sealed record ScanResult(
    IReadOnlyDictionary<int, IoProcess> Processes, FileReport[] Reports, CpuSet MovingData, bool IsSettled);

/// <summary>While there is I/O, finds who is doing it, under which limits, on which CPUs and to which files.</summary>
internal sealed class ProcessTracker(IProcessTable table)
{
    public const int MaxProcesses = 512;

    private static readonly TimeSpan StalledAfter = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ForgetProcessAfter = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ForgetLimitAfter = TimeSpan.FromSeconds(10);

    private readonly BusyProcesses _busy = new(table);
    private readonly Dictionary<int, DescriptorScan> _scans = [];
    private readonly Dictionary<PoolId, TimeSpan> _limitBusyAt = [];
    private readonly List<FileReport> _reports = [];

    /// <summary>No process or limit is left to watch.</summary>
    public bool IsIdle => _scans.Count == 0 && _limitBusyAt.Count == 0;

    /// <param name="isUnderIo">
    /// Programs that work from the cache are always busy, and matter only while it fills.
    /// </param>
    public ScanResult Scan(StreamDirectives directives, bool isUnderIo, TimeSpan now)
    {
        _reports.Clear();
        if (isUnderIo)
        {
            _busy.Scan(now);
        }
        else
        {
            _busy.Reset();
        }

        int knownCount = _scans.Count;
        CpuSet movingData = FollowBusy(directives, now);
        bool isSettled = _busy.Found.Count > 0 && knownCount > 0 && _scans.Count <= knownCount;
        ReviewQuiet(directives, now);
        return new(
            _scans.ToDictionary(scan => scan.Key, scan => scan.Value.Process), [.. _reports], movingData, isSettled);
    }

    private CpuSet FollowBusy(StreamDirectives directives, TimeSpan now)
    {
        CpuSet movingData = default;
        CpuSet mayCompute = default;
        foreach ((int id, bool writes) in _busy.Found)
        {
            DescriptorScan? scan = _scans.GetValueOrDefault(id);
            if ((scan is null && _scans.Count >= MaxProcesses)
                || table.Describe(id, scan?.Process, directives.Scope.Cgroups) is not IoProcess process)
            {
                continue;
            }

            scan = _scans[id] = scan?.Process.StartTicks == process.StartTicks ? scan : new(table, process, _reports);
            scan.Process = process with { BusyAt = now, Writes = writes };
            foreach (PoolId limit in process.Pools.AsSpan(1))
            {
                _limitBusyAt[limit] = now;
            }

            if (directives.Scope.FollowsFiles && !process.IsProtected)
            {
                scan.Run(directives);
            }

            scan.Load.Add(process.CpuTicks.User, process.CpuTicks.System, now);
            (scan.Load.OnlyMovesData ? ref movingData : ref mayCompute).Add(process.Cpu);
        }

        // In `cat | gzip` the computing belongs to the I/O too.
        return movingData - mayCompute;
    }

    private void ReviewQuiet(StreamDirectives directives, TimeSpan now)
    {
        foreach (DescriptorScan scan in _scans.Values)
        {
            if (scan.Process.BusyAt < now)
            {
                scan.ReportClosed();
            }

            if (now - scan.Process.BusyAt > StalledAfter)
            {
                scan.ReportStalled();
            }
        }

        _scans.RemoveWhere(scan => now - scan.Process.BusyAt > ForgetProcessAfter);
        foreach ((PoolId limit, TimeSpan busyAt) in _limitBusyAt)
        {
            if (now - busyAt > ForgetLimitAfter && !directives.For(limit).IsActive)
            {
                _limitBusyAt.Remove(limit);
                table.Forget(limit);
            }
        }
    }
}
