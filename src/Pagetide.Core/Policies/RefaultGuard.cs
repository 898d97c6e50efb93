namespace Pagetide.Core.Policies;

/// <summary>
/// Stops pagetide from evicting data that would fit in memory. No counter proves that it would, so when evicted data
/// is read again, reclaim pauses: either the I/O ends, or the kernel has to keep making room for it.
/// Each pause that fails doubles the wait for the next.
/// </summary>
internal sealed class RefaultGuard
{
    private const double MemorySeconds = 0.2;
    private const double ShareToPause = 0.25;
    private const double ShareToResume = 0.1;
    private const int MaxDoublings = 5;

    /// <summary>
    /// A pause lasts until the kernel has evicted this part of memory. One kswapd run proves nothing: near the
    /// limit it also wakes for want of a large block, or of pages that wait on another CPU's free list.
    /// </summary>
    private const int PartsOfMemoryPerPause = 32;

    /// <summary>The stock kernel took 2.2 turnovers to give up a finished job's hot cache, on 6.1 and 6.18.</summary>
    private const int TurnoversToClearOldCache = 3;

    private FirstPass _firstPass;
    private Counter _cache;
    private long _unreturnedBytes;
    private long _waitBytes;
    private long _returnedInPauseBytes;
    private long _pauseLeftBytes;
    private int _failedPauses;
    private double _grownBytesPerSecond;
    private double _refaultBytesPerSecond;

    public bool IsPaused { get; private set; }

    /// <summary>
    /// Set for one call, when a pause has ended the I/O: what came back in it had fitted, so pagetide was the cause.
    /// </summary>
    public long CausedRereadBytes { get; private set; }

    public Reason Reason => new(ReasonCode.Refaults, _refaultBytesPerSecond, _grownBytesPerSecond * ShareToResume);

    /// <param name="evictedBytes">At pagetide's request, since the last call.</param>
    /// <param name="missedBytes">What the files backend has seen come back.</param>
    public void Update(in PoolSample memory, Flow flow, long evictedBytes, long missedBytes, double seconds)
    {
        // What came in without making the cache larger took the place of other data.
        long displacedBytes = flow.GrownBytes - Math.Clamp(_cache.Change(memory.CacheBytes), 0, flow.GrownBytes);
        if (IsPaused && memory.IsFull && flow.Last.KernelReclaimed)
        {
            _pauseLeftBytes -= displacedBytes;
            _unreturnedBytes += displacedBytes;
        }

        _unreturnedBytes = Math.Min(memory.TotalBytes, _unreturnedBytes + evictedBytes);

        // What pagetide has evicted is known only roughly, so a pause does not end for running past that.
        long returnedBytes = IsPaused ? flow.Last.RefaultBytes : Math.Min(_unreturnedBytes, flow.Last.RefaultBytes);
        _unreturnedBytes = Math.Max(0, _unreturnedBytes - returnedBytes);
        returnedBytes += missedBytes;
        (_returnedInPauseBytes, CausedRereadBytes) = (IsPaused ? _returnedInPauseBytes + returnedBytes : 0, 0);
        _waitBytes = Math.Max(0, _waitBytes - flow.GrownBytes);
        _firstPass.Update(flow, seconds);

        // A small pool turns over so quickly that a whole second pass could go by first.
        double memorySeconds =
            Math.Clamp(memory.TotalBytes / 8 / Math.Max(1, flow.BytesPerSecond), 0.01, MemorySeconds);
        _grownBytesPerSecond = Flow.Average(_grownBytesPerSecond, flow.GrownBytes, seconds, memorySeconds);
        _refaultBytesPerSecond = Flow.Average(_refaultBytesPerSecond, returnedBytes, seconds, memorySeconds);
        if (_grownBytesPerSecond >= Flow.ThresholdBytesPerSecond)
        {
            Decide(memory, _refaultBytesPerSecond / _grownBytesPerSecond);
        }
        else if (!flow.IsActive)
        {
            // The I/O has ended, and whatever comes next deserves a pause of its own.
            (_failedPauses, _waitBytes) = (0, 0);
            (CausedRereadBytes, _returnedInPauseBytes) = (Math.Min(_returnedInPauseBytes, memory.TotalBytes / 4), 0);
        }
    }

    private void Decide(in PoolSample memory, double refaultShare)
    {
        if (!IsPaused)
        {
            IsPaused = refaultShare >= ShareToPause && _waitBytes == 0;
            _pauseLeftBytes = PauseBytes(memory);
        }
        else if (refaultShare < ShareToResume)
        {
            IsPaused = false;
        }
        else if (_pauseLeftBytes < 0)
        {
            (IsPaused, _firstPass) = (false, default);
            _waitBytes = (memory.TotalBytes / 2) << Math.Min(_failedPauses++, MaxDoublings);
        }
    }

    // Data may fit only once the kernel has evicted the hot pages of an earlier job. That costs the stock kernel's
    // noise, so a pause waits for it only if the size looks right.
    private long PauseBytes(in PoolSample memory)
    {
        bool looksRight = _firstPass.Bytes >= memory.ColdBytes / 2
            && _firstPass.Bytes <= PoolSample.WithUnseen(memory.CapacityBytes);
        return (memory.TotalBytes / PartsOfMemoryPerPause)
            + (looksRight ? TurnoversToClearOldCache * memory.CacheBytes : 0);
    }
}
