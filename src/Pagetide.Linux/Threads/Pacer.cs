namespace Pagetide.Linux.Threads;

/// <summary>Holds the workers to the pace that the control thread sets.</summary>
internal sealed class Pacer
{
    /// <summary>The largest folio, since one that straddles two calls survives both.</summary>
    public static readonly long PieceBytes = StreamedFile.LargestFolioBytes(Environment.SystemPageSize);

    // Short enough to fit into a rank's wait at a barrier. At 75 us the wake-ups cost more than they saved.
    private static readonly TimeSpan Burst = TimeSpan.FromMicroseconds(200);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(1);

    /// <summary>Enough to drop what a fast reader has read since the last look.</summary>
    private static readonly TimeSpan InStepBurst = TimeSpan.FromMilliseconds(1);

    [ThreadStatic]
    private static (TimeSpan Time, TimeSpan CpuTime) _atPause;

    public Pace Pace { get; set; }

    /// <summary>How long a thread sleeps that has asked for this wait.</summary>
    public TimeSpan Align(TimeSpan wait) => Pace == Pace.Windowed ? ReclaimWindows.Align(wait, Clock.WallTime) : wait;

    /// <summary>Waits out any pause that is due, and says how much of the rest the caller may do in one call.</summary>
    public long NextPiece(long restBytes)
    {
        Pace pace = Pace;
        Priority.SetRaised(pace != Pace.Normal);
        if (pace is not (Pace.Throttled or Pace.InStep))
        {
            return restBytes;
        }

        // A thread that has slept between two turns has had its pause.
        TimeSpan busy = Clock.ThreadCpuTime - _atPause.CpuTime;
        bool hasPaused = Clock.Now - _atPause.Time - busy > Pause / 2;
        bool mustPause = !hasPaused && busy > (pace == Pace.InStep ? InStepBurst : Burst);
        if (mustPause)
        {
            Thread.Sleep(Pause);
        }

        _atPause = hasPaused || mustPause ? (Clock.Now, Clock.ThreadCpuTime) : _atPause;
        return Math.Min(restBytes, PieceBytes);
    }
}
