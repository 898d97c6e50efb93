using Pagetide.Core.Sampling;
using Pagetide.Core.Text;

namespace Pagetide.Core.Backends;

internal enum Health
{
    Ready,
    Resting,
    Stuck,
}

/// <summary>One backend at work on one pool: its slice in flight, and how far it can be trusted.</summary>
internal sealed class Route(IBackend backend, Pool pool)
{
    /// <summary>A slice takes milliseconds. After this long the next backend takes over.</summary>
    public static readonly TimeSpan StuckAfter = TimeSpan.FromSeconds(2);

    private const double FirstRestSeconds = 0.05;
    private const double LongestRestSeconds = 60;
    private const int EmptySlicesForgiven = 2;

    private readonly Slice _slice = new(pool);
    private TimeSpan _stuckAt;
    private TimeSpan _restUntil;
    private Outcome _outcome;
    private long _freedBytes;
    private int _emptySlices;

    public IBackend Backend => backend;

    /// <summary>What the slice in flight asked for, or zero.</summary>
    public long RunningBytes { get; private set; }

    /// <summary>Slices that have gone wrong since the last good one.</summary>
    public int Failures { get; private set; }

    /// <summary>The last thing that went wrong, until a slice succeeds.</summary>
    public string? Trouble { get; private set; }

    public Health HealthAt(TimeSpan now) =>
        RunningBytes > 0 && now >= _stuckAt ? Health.Stuck : now < _restUntil ? Health.Resting : Health.Ready;

    /// <summary>It has failed more than once running, and lately. One short slice is ordinary.</summary>
    public bool IsInTrouble(TimeSpan now) => Failures > 1 && now < _restUntil + StuckAfter;

    public bool TryStart(TimeSpan now, bool spentOnly)
    {
        if (RunningBytes > 0 || now < _restUntil)
        {
            return false;
        }

        long bytes = pool.Decision.ReclaimBytes;
        _slice.Begin(bytes, spentOnly, pool.Decision.AnyNode);
        if (!backend.TryStart(_slice))
        {
            return false;
        }

        // The paper's batches are gigabytes, and get a further second for each.
        (RunningBytes, _freedBytes, _outcome) = (bytes, 0, Outcome.Running);
        _stuckAt = now + StuckAfter + TimeSpan.FromSeconds(bytes / Units.GiB);
        return true;
    }

    /// <summary>Called before the sample is taken, so that the sample holds all of an ended slice's work.</summary>
    public void NoteOutcome() => _outcome = _slice.Outcome;

    /// <summary>
    /// Counts evictions toward the slice, up to the double that old kernels can free. Returns what it took.
    /// </summary>
    public long Credit(long bytes)
    {
        bytes = Math.Min(bytes, (2 * RunningBytes) - _freedBytes);
        _freedBytes += bytes;
        return bytes;
    }

    public void Settle(TimeSpan now)
    {
        if (RunningBytes == 0 || _outcome == Outcome.Running)
        {
            return;
        }

        bool wasEmpty = backend.Kind != BackendKind.Files && _freedBytes < RunningBytes / 8;
        _emptySlices = wasEmpty ? _emptySlices + 1 : 0;
        RunningBytes = 0;
        if (_outcome != Outcome.Done || _emptySlices > EmptySlicesForgiven)
        {
            Trouble = _slice.Error ?? "it reports success but frees nothing";
            double restSeconds = Math.Min(LongestRestSeconds, FirstRestSeconds * Math.Pow(2, Failures));
            _restUntil = now + TimeSpan.FromSeconds(restSeconds);
            Failures++;
        }
        else if (!wasEmpty)
        {
            (Failures, Trouble) = (0, null);
        }
    }
}
