namespace Pagetide.Core.Discovery;

/// <param name="Processes">Never changed afterwards, so any thread may read it.</param>
/// <param name="IsSettled">It found busy processes, all were known, and the search for their files is over.</param>
internal sealed record ScanResult(
    IReadOnlyDictionary<int, IoProcess> Processes, FileReport[] Reports, DataMovers Movers, bool IsSettled);

/// <summary>While there is I/O, finds who is doing it, under which limits, on which CPUs and to which files.</summary>
internal sealed class ProcessTracker(IProcessTable table)
{
    public const int MaxProcesses = 512;

    /// <summary>Of the newest process ids, this many are tried for children that live too briefly for a scan.</summary>
    private const int NewestProcesses = 8;

    /// <summary>As from make to a shell to xargs to the program.</summary>
    private const int MaxGenerations = 4;

    private static readonly TimeSpan StalledAfter = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ForgetProcessAfter = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ForgetLimitAfter = TimeSpan.FromSeconds(10);

    private readonly BusyProcesses _busy = new(table);
    private readonly Dictionary<int, DescriptorScan> _scans = [];
    private readonly Dictionary<PoolId, TimeSpan> _limitBusyAt = [];
    private readonly List<FileReport> _reports = [];
    private readonly List<DescriptorScan> _found = [];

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
            // Reading through a mapping shows in no I/O counter if the file has holes, or is on some servers.
            bool isUnexplained = _found.Count == 0 || directives.Pools.Exists(pool => pool.IsStarved);
            _busy.Scan(now, id => isUnexplained || _scans.GetValueOrDefault(id)?.MapsData == true);
        }
        else
        {
            _busy.Reset();
        }

        int knownCount = _scans.Count;
        FollowBusy(directives, now);
        if (directives.Scope.FollowsFiles && _found.Count > 0)
        {
            FindShortLived(directives, now);
            FindImages(directives.Scope);
        }

        bool isSettled = _found.Count > 0 && knownCount > 0 && _scans.Count <= knownCount
            && !_found.TrueForAll(scan => scan.IsSearching(directives));
        ReviewQuiet(directives, now);
        return new(
            _scans.ToDictionary(scan => scan.Key, scan => scan.Value.Process), [.. _reports], Movers(), isSettled);
    }

    private void FollowBusy(StreamDirectives directives, TimeSpan now)
    {
        _found.Clear();
        foreach ((int id, bool writes, bool onlyFaults) in _busy.Found)
        {
            DescriptorScan? scan = _scans.GetValueOrDefault(id);
            if ((scan is null && _scans.Count >= MaxProcesses)
                || Describe(id, scan?.Process, directives.Scope, now) is not IoProcess process)
            {
                continue;
            }

            scan = _scans[id] = scan?.Process.StartTicks == process.StartTicks ? scan : new(table, process, _reports);
            scan.Process = process with { Writes = writes };
            if (directives.Scope.FollowsFiles && !process.IsProtected)
            {
                scan.Run(directives);
            }

            if (!onlyFaults || scan.MapsData)
            {
                scan.Load.Add(process.CpuTicks.User, process.CpuTicks.System, now);
                _found.Add(scan);
            }
        }
    }

    private IoProcess? Describe(int id, IoProcess? known, FileScope scope, TimeSpan now)
    {
        IoProcess? process = table.Describe(id, known, scope.Cgroups);
        foreach (PoolId limit in process is null ? [] : process.Pools.AsSpan(1))
        {
            _limitBusyAt[limit] = now;
        }

        return process is null ? null : process with { BusyAt = now };
    }

    // A process is charged with the I/O of its ended children, so a script looks busy with no file open.
    private void FindShortLived(StreamDirectives directives, TimeSpan now)
    {
        if (!directives.Scope.HasReadOnce && !directives.Pools.Exists(pool => pool.FilesOnly))
        {
            return;
        }

        for (int newest = table.ReadNewestId(), id = newest; id > Math.Max(0, newest - NewestProcesses); id--)
        {
            if (!_scans.ContainsKey(id) && BusyAncestorOf(id) is DescriptorScan parent
                && Describe(id, null, directives.Scope, now) is { IsProtected: false } child)
            {
                parent.RunOnChild(child, directives);
            }
        }
    }

    private DescriptorScan? BusyAncestorOf(int id)
    {
        for (int generation = 0; generation < MaxGenerations && table.ReadParent(id) is int parent; generation++)
        {
            if (_scans.TryGetValue(id = parent, out DescriptorScan? scan))
            {
                return scan;
            }
        }

        return null;
    }

    // What is read from an image is cached a second time, as the loop device's file, which no process has open.
    private void FindImages(FileScope scope)
    {
        if (_found.Find(scan => scan is { UsesImage: true, Process.IsProtected: false }) is DescriptorScan user)
        {
            _reports.AddRange(table.ReadBusyImages(user.Process).Select(scope.Admit).OfType<OpenFile>()
                .Select(image => new FileReport(ReportKind.Open, image)));
        }
    }

    private DataMovers Movers()
    {
        CpuSet cpus = default;
        Dictionary<int, double> userShares = [];
        foreach (IGrouping<int, ProcessLoad> onCpu in _found.GroupBy(scan => scan.Process.Cpu, scan => scan.Load))
        {
            // In `cat | gzip` the computing belongs to the I/O too.
            if (onCpu.All(load => load.OnlyMovesData))
            {
                cpus.Add(onCpu.Key);
            }

            if (onCpu.Any(load => load.MoverUserShare is not null))
            {
                userShares[onCpu.Key] = onCpu.Sum(load => load.MoverUserShare ?? 0);
            }
        }

        return new(cpus, userShares);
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
