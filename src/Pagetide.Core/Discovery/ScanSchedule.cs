namespace Pagetide.Core.Discovery;

internal enum ScanNeed
{
    None,

    /// <summary>The streams that are followed account for all of the I/O, so scans can be rare.</summary>
    Explained,

    /// <summary>The cache is growing, and no observer accounts for it.</summary>
    Unexplained,

    /// <summary>The same, where only what is observed can be freed.</summary>
    Unobserved,

    /// <summary>Such a pool has just begun its I/O, and its first reader has to be found before it is full.</summary>
    Starting,
}

/// <summary>When to scan: quickly when unexplained growth begins, and rarely once it is explained.</summary>
internal sealed class ScanSchedule
{
    /// <summary>
    /// A process that has not answered in this long is stuck in execve, and the scan goes on without it.
    /// </summary>
    public static readonly TimeSpan StuckAfter = TimeSpan.FromMilliseconds(200);

    private static readonly TimeSpan WantedFor = TimeSpan.FromMilliseconds(300);
    private static readonly TimeSpan QuickFor = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan QuickAgainAfter = TimeSpan.FromSeconds(2);

    private TimeSpan _wantedUntil;
    private TimeSpan? _quickSince;
    private ScanNeed _need;

    public bool IsWanted(TimeSpan now) => now < _wantedUntil;

    /// <summary>Without I/O, scans go on only until the readers are forgotten.</summary>
    public Cadence CadenceAt(TimeSpan now) =>
        !IsWanted(now) ? new(1, 0.015)
        : _need == ScanNeed.Explained ? new(0.2, 0.002)
        : now - _quickSince < QuickFor ? new(0.015, 0.25)
        : new(_need >= ScanNeed.Unobserved ? 0.02 : 0.2, 0.015);

    /// <summary>Returns whether the next scan has been brought forward.</summary>
    public bool Want(ScanNeed need, TimeSpan now)
    {
        ScanNeed before = IsWanted(now) ? _need : ScanNeed.None;
        (_wantedUntil, _need) = (now + WantedFor, need);
        if (need > before && need > ScanNeed.Explained
            && (before == ScanNeed.None || need == ScanNeed.Starting || !(now - _quickSince < QuickAgainAfter)))
        {
            _quickSince = now;
        }

        return need > before;
    }
}
