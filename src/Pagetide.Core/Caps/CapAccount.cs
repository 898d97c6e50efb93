namespace Pagetide.Core.Caps;

/// <summary>What a cap has freed, and whether that makes its job read the same data again and again.</summary>
internal sealed class CapAccount
{
    private const double MemorySeconds = 30;

    /// <summary>A job may come back to its data once or twice without the cap being wrong.</summary>
    private const int TurnoversRereadAtMost = 2;

    private Counter _refaults;
    private double _recentRereadBytes;
    private TimeSpan _lastTime;

    public long FreedBytes { get; private set; }

    /// <summary>Refaults, up to what the cap has freed.</summary>
    public long RereadBytes { get; private set; }

    public bool IsTooSmall(long capBytes) => _recentRereadBytes > TurnoversRereadAtMost * capBytes;

    public void NoteFreed(long bytes) => FreedBytes += bytes;

    public void NoteRefaults(long? refaultBytes, TimeSpan now)
    {
        long bytes = Math.Min(_refaults.Rise(refaultBytes), FreedBytes - RereadBytes);
        _recentRereadBytes = (_recentRereadBytes * Math.Exp(-(now - _lastTime).TotalSeconds / MemorySeconds)) + bytes;
        (RereadBytes, _lastTime) = (RereadBytes + bytes, now);
    }
}
