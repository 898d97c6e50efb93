namespace Pagetide.Bench.Jobs;

/// <summary>The phases of a round, in order.</summary>
internal enum Phase
{
    LeadIn,
    Measuring,
    Done,
    Aborted,
}

/// <summary>The phase of a round, shared by the job and the measuring thread. It only moves forward.</summary>
internal sealed class RoundState
{
    private readonly object _lock = new();
    private volatile Phase _phase;

    public Phase Phase => _phase;

    /// <summary>Null unless the job is to do the round's I/O itself.</summary>
    public StepReads? Reads { get; init; }

    /// <summary>The prefix that a job's command runs under.</summary>
    public IReadOnlyList<string> CommandWrapper { get; init; } = [];

    public void Advance(Phase phase)
    {
        lock (_lock)
        {
            _phase = phase > _phase ? phase : _phase;
            Monitor.PulseAll(_lock);
        }
    }

    /// <summary>
    /// Runs the job or the measurement, and aborts the round if it throws, so that the other does not wait forever.
    /// </summary>
    public T AbortOnFailure<T>(Func<T> action)
    {
        try
        {
            return action();
        }
        catch
        {
            Advance(Phase.Aborted);
            throw;
        }
    }

    /// <summary>Sleeps, but not past the end of the round. Returns whether the round goes on.</summary>
    public bool Sleep(double seconds)
    {
        lock (_lock)
        {
            if (_phase < Phase.Done && seconds > 0)
            {
                Monitor.Wait(_lock, TimeSpan.FromMilliseconds(Math.Ceiling(seconds * 1000)));
            }

            return _phase < Phase.Done;
        }
    }
}
