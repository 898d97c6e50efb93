namespace Pagetide.Bench.Jobs;

/// <summary>The stages of a round, in order.</summary>
internal enum Phase
{
    LeadingIn,
    Measuring,
    Done,
    Aborted,
}

/// <summary>Tells the job and the thread that watches it how far the round is. It only moves forward.</summary>
internal sealed class Cue
{
    private readonly object _gate = new();
    private volatile Phase _phase;

    public Phase Phase => _phase;

    public void Advance(Phase phase)
    {
        lock (_gate)
        {
            _phase = phase > _phase ? phase : _phase;
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>Runs one side of a round. If it fails, the other side must not go on waiting for it.</summary>
    public T AbortOnFailure<T>(Func<T> side)
    {
        try
        {
            return side();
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
        lock (_gate)
        {
            if (_phase < Phase.Done && seconds > 0)
            {
                Monitor.Wait(_gate, TimeSpan.FromMilliseconds(Math.Ceiling(seconds * 1000)));
            }

            return _phase < Phase.Done;
        }
    }
}
