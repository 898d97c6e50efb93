namespace Pagetide.Core.Discovery;

[Flags]
internal enum ScanNeed
{
    None = 0,

    /// <summary>There is I/O.</summary>
    Steady = 1,

    /// <summary>
    /// A stream has ended in a pool that is filling. Until the job's next file is found, older data goes in its place.
    /// </summary>
    NextFile = 2,

    /// <summary>A pool is short or soon will be, and a stream to drop has yet to be found.</summary>
    Urgent = 4,

    /// <summary>The streams that are followed account for all of the I/O, so scans can be rare.</summary>
    Explained = 8,
}

/// <summary>When to scan: quickly while a stream is still to be found, since every wait is paid in headroom.</summary>
internal sealed class ScanSchedule
{
    /// <summary>A count, not a time: with thousands of processes one scan outlasts several intervals.</summary>
    private const int QuickScans = 24;

    /// <summary>A scan that finds only known processes counts for this many: the search is over.</summary>
    private const int SettledScanWeight = 8;

    /// <summary>
    /// A process that has not answered in this long is stuck in execve, and the scan goes on without it.
    /// </summary>
    public static readonly TimeSpan StuckAfter = TimeSpan.FromMilliseconds(200);

    private static readonly TimeSpan WantedFor = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan MinUrgentPause = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan MaxUrgentPause = TimeSpan.FromSeconds(3);

    private TimeSpan _wantedUntil;
    private TimeSpan _nextUrgentAt;
    private TimeSpan _urgentPause = MinUrgentPause;
    private int _quickScansLeft;
    private ScanNeed _need;

    private bool SeeksNextFile => (_need & ScanNeed.NextFile) != 0;

    private bool IsExplained => _need == (ScanNeed.Steady | ScanNeed.Explained);

    public bool IsWanted(TimeSpan now) => now < _wantedUntil;

    /// <summary>
    /// Without I/O, scans go on only to see whether readers have stalled, and to let their limits go.
    /// </summary>
    public Cadence CadenceAt(TimeSpan now, FileScope scope) =>
        !IsWanted(now) ? new(1, 0.015)
        : IsExplained && !scope.HasReadOnce ? new(0.2, 0.002)
        : _quickScansLeft > 0 ? new(0.015, 0.25)
        : scope.HasReadOnce ? new(0.02, 0.1)
        : SeeksNextFile ? new(0.02, 0.05)
        : new(0.2, 0.015);

    /// <summary>Returns whether the next scan has been brought forward.</summary>
    public bool Want(ScanNeed need, TimeSpan now)
    {
        (bool wasWanted, bool wasQuick, bool wasSeeking) = (IsWanted(now), _quickScansLeft > 0, SeeksNextFile);
        bool wasExplained = IsExplained;
        (_wantedUntil, _need) = (now + WantedFor, need);
        if (!wasWanted || ((need & ScanNeed.Urgent) != 0 && now >= _nextUrgentAt))
        {
            // A pool can stay short for good, as under a mapped stream. Then the quick scans grow rare.
            _urgentPause = now > _nextUrgentAt + MaxUrgentPause
                ? MinUrgentPause
                : Times.Min(2 * _urgentPause, MaxUrgentPause);
            (_nextUrgentAt, _quickScansLeft) = (now + _urgentPause, QuickScans);
        }

        return !wasWanted || (!wasQuick && _quickScansLeft > 0) || (!wasSeeking && SeeksNextFile)
            || (wasExplained && !IsExplained);
    }

    public void NoteScan(bool isSettled) =>
        _quickScansLeft = Math.Max(0, _quickScansLeft - (isSettled ? SettledScanWeight : 1));
}
