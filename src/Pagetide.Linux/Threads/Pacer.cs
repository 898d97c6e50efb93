namespace Pagetide.Linux.Threads;

/// <summary>Holds the workers to the pace that the control thread sets.</summary>
internal sealed class Pacer
{
    private static readonly long PieceBytes = ByteRange.LargestFolioBytes(Environment.SystemPageSize);

    [ThreadStatic]
    private static (TimeSpan Time, TimeSpan CpuTime) _atPause;

    /// <inheritdoc cref="Pace.Throttled"/>
    public bool IsThrottled { get; set; }

    /// <summary>Waits out any pause that is due. True if it works in bursts.</summary>
    public bool Wait()
    {
        if (!IsThrottled)
        {
            return false;
        }

        TimeSpan busy = Clock.ThreadCpuTime - _atPause.CpuTime;
        bool hasPaused = Paces.HasPaused(Clock.Now - _atPause.Time, busy);
        bool mustPause = !hasPaused && Paces.IsBurstOver(busy);
        if (mustPause)
        {
            Thread.Sleep(Paces.Pause);
        }

        _atPause = hasPaused || mustPause ? (Clock.Now, Clock.ThreadCpuTime) : _atPause;
        return true;
    }

    /// <summary>Waits, and says how much of the rest the caller may do in one call.</summary>
    public long NextPiece(long restBytes) => Wait() ? Math.Min(restBytes, PieceBytes) : restBytes;
}
