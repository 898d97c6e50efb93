namespace Pagetide.Core.Streams;

/// <summary>The position of one descriptor in a file. It stands still under pread and pwrite.</summary>
internal sealed class Cursor
{
    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(10);

    private const int StepsToBeSteady = 8;

    private long _furthest;
    private int _forwardSteps;
    private TimeSpan? _movedAt;
    private double _secondsPerByte;

    public long? Position { get; private set; }

    public bool Writes { get; set; }

    /// <summary>It has returned to data that it had passed before.</summary>
    public bool IsRepeating => Position < _furthest;

    /// <summary>What lay ahead of it at the last look was not cached, so it is bringing data in.</summary>
    public bool IsBringingIn { get; set; }

    /// <summary>It has lately moved only forwards.</summary>
    public bool IsSteady => _forwardSteps >= StepsToBeSteady;

    /// <summary>It has been seen only once, and had left the start of the file.</summary>
    public bool MayBeMoving { get; private set; }

    public bool IsMoving(TimeSpan now) => now - _movedAt < IdleAfter;

    /// <summary>How long it takes to cover that much, at the speed of its latest move.</summary>
    public TimeSpan TimeFor(long bytes) =>
        TimeSpan.FromSeconds(Math.Min(IdleAfter.TotalSeconds, bytes * _secondsPerByte));

    /// <summary>Returns where the stretch that it has newly covered begins.</summary>
    public long MoveTo(long position, TimeSpan now)
    {
        long from = Math.Min(Position ?? position, position);

        // Back at the front after a visit to a header: the data in between was not touched again.
        if (IsRepeating && position >= _furthest)
        {
            from = _furthest;
        }

        if (Position is long last && last != position)
        {
            _secondsPerByte = (now - _movedAt ?? IdleAfter).TotalSeconds / Math.Abs(position - last);
            _movedAt = now;
            _forwardSteps = position > last ? Math.Min(StepsToBeSteady, _forwardSteps + 1) : 0;
        }

        MayBeMoving = Position is null && position > 0;
        (Position, _furthest) = (position, Math.Max(_furthest, position));
        return from;
    }
}
