using Pagetide.Core.Cpus;
using Pagetide.Core.Sampling;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Files;

/// <summary>Which processes and files are pagetide's business.</summary>
/// <param name="Paths">The files that may be followed, or null for none.</param>
/// <param name="Groups">The cgroups whose limits and files may be.</param>
/// <param name="Family">Under <c>exec</c>, the only processes that count.</param>
internal sealed record Scope(PathFilter? Paths, PathFilter Groups, Family? Family);

/// <summary>
/// While there is I/O, finds who is doing it: their limits go to the sampler, their files to the lanes, and their
/// CPUs to the steering.
/// </summary>
internal sealed class Scout
{
    public const int MostReaders = 512;

    private const double SteadyCpuShare = 0.015;

    /// <summary>While a reader is still to be found, every wait is paid for in headroom.</summary>
    private const double EagerCpuShare = 0.25;

    /// <summary>A count, not a time: with thousands of processes one scan outlasts several intervals.</summary>
    private const int EagerScans = 24;

    /// <summary>A scan that finds only known readers counts for this many: the search is over.</summary>
    private const int SettledScanWeight = 8;

    private static readonly TimeSpan EagerInterval = TimeSpan.FromMilliseconds(15);
    private static readonly TimeSpan SteadyInterval = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan LongestUrgentPause = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan StalledAfter = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ForgetAfter = TimeSpan.FromSeconds(5);

    private readonly NodeReader _nodes;
    private readonly LimitList _limits;
    private readonly SourceTable _table;
    private readonly CpuSteering _steering;
    private readonly Worker _worker;
    private readonly BusyProcesses _busy = new();
    private readonly Dictionary<int, DescriptorScan> _readers = [];
    private Chore _scan;
    private TimeSpan _wantedUntil;
    private TimeSpan _nextUrgentAt;
    private TimeSpan _urgentPause = SteadyInterval / 4;
    private volatile int _eagerScansLeft;
    private volatile bool _isRunning;

    public Scout(NodeReader nodes, LimitList limits, SourceTable table, CpuSteering steering, Scope scope)
    {
        (_nodes, _limits, _table, _steering, Scope) = (nodes, limits, table, steering, scope);
        _worker = new("pagetide-scout", Turn);
    }

    public Scope Scope { get; set; }

    /// <summary>There is I/O, or there are readers that may yet turn out to have stalled.</summary>
    public bool IsRunning => _isRunning;

    /// <summary>Asks for scans for a moment longer, and for quick ones if a pool is going short meanwhile.</summary>
    public void Want(TimeSpan now, bool isUrgent)
    {
        bool wasIdle = now > _wantedUntil;
        bool wasEager = _eagerScansLeft > 0;
        _wantedUntil = now + SteadyInterval;
        if (wasIdle || (isUrgent && now >= _nextUrgentAt))
        {
            // A pool can stay short for good, as under a mapped stream. Then the quick scans grow rare.
            _urgentPause = now > _nextUrgentAt + LongestUrgentPause
                ? SteadyInterval / 4
                : Clock.Shorter(2 * _urgentPause, LongestUrgentPause);
            _nextUrgentAt = now + _urgentPause;
            _eagerScansLeft = EagerScans;
        }

        if (!_isRunning || (!wasEager && _eagerScansLeft > 0))
        {
            _isRunning = true;
            _worker.Wake();
        }
    }

    private TimeSpan? Turn()
    {
        TimeSpan now = Clock.Now;
        (TimeSpan interval, double cpuShare) =
            _eagerScansLeft > 0 ? (EagerInterval, EagerCpuShare) : (SteadyInterval, SteadyCpuShare);
        if (_scan.TryBegin(now, interval, cpuShare))
        {
            int knownReaders = _readers.Count;
            Scan(Scope, now);
            bool isSettled = _busy.Found.Count > 0 && knownReaders > 0 && _readers.Count <= knownReaders;
            _eagerScansLeft = Math.Max(0, _eagerScansLeft - (isSettled ? SettledScanWeight : 1));
            _scan.End();
        }

        // Without I/O, it goes on only to see whether readers have stalled, and to let their limits go.
        if (now < _wantedUntil || _readers.Count > 0 || _limits.Active.Length > 0)
        {
            return _scan.WaitAt(Clock.Now, now < _wantedUntil ? interval : StalledAfter, cpuShare);
        }

        _busy.Reset();
        _isRunning = false;
        return null;
    }

    private void Scan(Scope scope, TimeSpan now)
    {
        // Programs that work from the cache are always busy, and matter only while something else fills it.
        _busy.Found.Clear();
        if (now < _wantedUntil)
        {
            _busy.Scan(now);
        }
        else
        {
            _busy.Reset();
        }

        FollowBusy(scope, now);
        ReviewQuiet(scope, now);
        _limits.ForgetIdle(now);
    }

    private void FollowBusy(Scope scope, TimeSpan now)
    {
        CpuSet movingData = default;
        CpuSet mayCompute = default;
        foreach ((int process, bool writes) in _busy.Found)
        {
            if (ProcessStat.Read(process) is ProcessStat stat
                && NodeOf(stat.Cpu) is Pool node
                && ReaderOf(process, stat, scope, now) is DescriptorScan scan)
            {
                (scan.Reader.BusyAt, scan.Reader.Writes) = (now, writes);
                string? group = _limits.Tree?.MemoryGroupOf(process);
                scan.Reader.Place(node, _limits.MembershipOf(group, scope.Groups, now));
                if (scope.Paths is not null && !scan.Reader.Membership.IsProtected)
                {
                    scan.Run(scope.Paths);
                }

                scan.Reader.Load.Add(stat.CpuTicks.User, stat.CpuTicks.System, now);
                ref CpuSet cpus = ref scan.Reader.Load.OnlyMovesData ? ref movingData : ref mayCompute;
                cpus.Add(Math.Clamp(stat.Cpu, 0, CpuSet.Capacity - 1));
            }
        }

        // In `cat | gzip` the computing belongs to the I/O too.
        _steering.NoteMovingData(movingData - mayCompute);
    }

    private void ReviewQuiet(Scope scope, TimeSpan now)
    {
        foreach ((int process, DescriptorScan scan) in _readers)
        {
            TimeSpan quiet = now - scan.Reader.BusyAt;
            if (quiet > TimeSpan.Zero && scope.Paths is not null)
            {
                scan.ReportClosed(scope.Paths);
            }

            if (quiet > StalledAfter)
            {
                scan.ReportStalled();
            }

            if (quiet > (scan.IsFollowed ? 8 : 1) * ForgetAfter)
            {
                _readers.Remove(process);
            }
        }
    }

    private DescriptorScan? ReaderOf(int process, ProcessStat stat, Scope scope, TimeSpan now)
    {
        if (_readers.TryGetValue(process, out DescriptorScan? known) && known.Reader.StartTicks == stat.StartTicks)
        {
            return known;
        }

        if (_readers.Count >= MostReaders
            || scope.Family?.Includes(process) == false
            || Credentials.Read(process) is not Credentials credentials)
        {
            return null;
        }

        DescriptorScan scan = new(new Reader(process, stat.StartTicks, credentials), _table);
        _readers[process] = scan;
        return scan;
    }

    /// <summary>A CPU without memory of its own is counted with the first node that has some.</summary>
    private Pool? NodeOf(int cpu)
    {
        Pool? chosen = null;
        foreach (NumaNode node in _nodes.Nodes)
        {
            if (node.Pool.Streams.CapacityBytes > 0 && (chosen is null || node.Cpus.Contains(cpu)))
            {
                chosen = node.Pool;
            }
        }

        return chosen;
    }
}
