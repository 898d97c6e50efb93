namespace Pagetide.Core.Reclaim;

internal enum BackendState
{
    Ready,
    Resting,
    Stuck,
}

/// <summary>
/// One kernel reclaimer's record in one pool: its request in flight, and its back-off after failures.
/// </summary>
internal sealed class BackendHealth(BackendKind backend)
{
    /// <summary>A request takes milliseconds. After this long the backend is passed over.</summary>
    public static readonly TimeSpan StuckAfter = TimeSpan.FromSeconds(2);

    private static readonly TimeSpan LongestRestUnderIo = TimeSpan.FromMilliseconds(250);

    private const double MinBackoffSeconds = 0.05;
    private const double MaxBackoffSeconds = 60;
    private const int MaxEmptyRequests = 2;

    private TimeSpan _stuckAt;
    private TimeSpan _restUntil;
    private long _freedBytes;
    private int _emptyRequests;

    public BackendKind Backend => backend;

    /// <summary>What the request in flight asked for, or zero.</summary>
    public long RunningBytes { get; private set; }

    /// <summary>Requests that have failed since the last good one.</summary>
    public int Failures { get; private set; }

    /// <summary>The last failure, until a request succeeds.</summary>
    public string? Error { get; private set; }

    public BackendState StateAt(TimeSpan now) =>
        RunningBytes > 0 && now >= _stuckAt ? BackendState.Stuck
        : now < _restUntil ? BackendState.Resting
        : BackendState.Ready;

    public bool IsRunning(TimeSpan now) => RunningBytes > 0 && now < _stuckAt;

    /// <summary>It has failed more than once in a row, and lately. One short request is ordinary.</summary>
    public bool IsFailing(TimeSpan now) => Failures > 1 && now < _restUntil + StuckAfter;

    // The paper's batches are gigabytes, and get a further second for each.
    public void Begin(long bytes, TimeSpan now) =>
        (RunningBytes, _freedBytes, _stuckAt) = (bytes, 0, now + StuckAfter + TimeSpan.FromSeconds(bytes / Units.GiB));

    /// <summary>
    /// Counts evictions toward the request, up to the double that old kernels free. Returns its share.
    /// </summary>
    public long Credit(long bytes)
    {
        bytes = Math.Min(bytes, (2 * RunningBytes) - _freedBytes);
        _freedBytes += bytes;
        return bytes;
    }

    /// <summary>What it failed to free says nothing of cache that has come in since.</summary>
    public void ShortenRest(TimeSpan now) => _restUntil = Times.Min(_restUntil, now + LongestRestUnderIo);

    /// <summary>Returns what the request is known to have freed beyond what it was credited with.</summary>
    public long End(in ReclaimResult result, TimeSpan now)
    {
        (_, string? error, long freedBytes) = result;
        bool wasEmpty = Math.Max(_freedBytes, freedBytes) < RunningBytes / 8;
        _emptyRequests = !wasEmpty ? 0 : _emptyRequests + (result.HadNoTime ? 0 : 1);
        RunningBytes = 0;
        if (error is not null || _emptyRequests > MaxEmptyRequests)
        {
            Error = error ?? "it reports success but frees nothing";
            double seconds = Math.Min(MaxBackoffSeconds, MinBackoffSeconds * Math.Pow(2, Failures++));
            _restUntil = now + TimeSpan.FromSeconds(seconds);
        }
        else if (!wasEmpty)
        {
            (Failures, Error) = (0, null);
        }

        return Math.Max(0, freedBytes - _freedBytes);
    }
}
