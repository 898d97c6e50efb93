using Pagetide.Core.Sampling;

namespace Pagetide.Core.Backends;

internal enum Outcome
{
    Running,
    Done,

    /// <summary>The kernel freed less than was asked, and interrupted every CPU in trying.</summary>
    Short,

    Failed,
}

/// <summary>One request to one backend. It is used again, but never while a thread may still hold it.</summary>
internal sealed class Slice(Pool pool)
{
    private volatile Outcome _outcome = Outcome.Done;
    private long _missedBytesAtStart;

    public Pool Pool => pool;

    public long Bytes { get; private set; }

    /// <summary>
    /// The files backend may take only data that nobody will miss: oversized streams, and written-back output.
    /// </summary>
    public bool SpentOnly { get; private set; }

    /// <summary>Data read on another node will do.</summary>
    public bool AnyNode { get; private set; }

    /// <summary>Dropped data has been read again since it was asked for, so the policy may no longer want it.</summary>
    public bool IsOutdated => !SpentOnly && pool.Streams.MissedBytes != _missedBytesAtStart;

    public Outcome Outcome => _outcome;

    public string? Error { get; private set; }

    public void Begin(long bytes, bool spentOnly = false, bool anyNode = false)
    {
        (Bytes, SpentOnly, AnyNode, Error) = (bytes, spentOnly, anyNode, null);
        _missedBytesAtStart = pool.Streams.MissedBytes;
        _outcome = Outcome.Running;
    }

    public void End(Outcome outcome, string? error = null)
    {
        Error = error;
        _outcome = outcome;
    }
}
