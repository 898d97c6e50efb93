using Pagetide.Core.Sampling;

namespace Pagetide.Core.Policies;

/// <summary>
/// Makes headroom give way when what pagetide evicted is read again. Counters cannot tell data that would just
/// fit from data that never will, so it tries: it stops reclaiming, and either the I/O ends or the kernel has
/// to reclaim after all. Each failed try doubles the wait for the next.
/// </summary>
internal sealed class RefaultGuard
{
    private const double MemorySeconds = 0.2;
    private const double ShareToGiveWay = 0.25;
    private const double ShareToResume = 0.1;
    private const int MostDoublings = 5;
    private const int TurnoversOfOtherNodes = 3;

    private Counter _evicted;
    private long _unreturnedBytes;
    private long _waitBytes;
    private long _patienceBytes;
    private int _failedTries;
    private double _grownBytesPerSecond;
    private double _refaultBytesPerSecond;

    public bool IsGivingWay { get; private set; }

    public Reason Reason => new(ReasonCode.Refaults, _refaultBytesPerSecond, _grownBytesPerSecond * ShareToResume);

    /// <summary>Watches one limit, or all the nodes together, since data can spill from one to the next.</summary>
    public void Update(ReadOnlySpan<Pool> pools, PoolKind kind, Flow flow, double seconds)
    {
        (long totalBytes, long cacheBytes, long largestCacheBytes, long evictedBytes) = (0, 0, 0, 0);
        bool isFull = false;
        foreach (Pool pool in pools)
        {
            if (pool.Kind == kind && pool.Sample is PoolSample memory)
            {
                totalBytes += memory.TotalBytes;
                cacheBytes += memory.CacheBytes;
                largestCacheBytes = Math.Max(largestCacheBytes, memory.CacheBytes);
                evictedBytes += pool.EvictedBytes;
                isFull |= memory.HeadroomBytes < memory.TotalBytes / 16;
            }
        }

        _unreturnedBytes = Math.Min(totalBytes, _unreturnedBytes + _evicted.Rise(evictedBytes));
        long returnedBytes = Math.Min(_unreturnedBytes, flow.RefaultBytes);
        _unreturnedBytes -= returnedBytes;
        _waitBytes = Math.Max(0, _waitBytes - flow.GrownBytes);
        _patienceBytes = Math.Max(0, _patienceBytes - flow.GrownBytes);
        _grownBytesPerSecond = Flow.Average(_grownBytesPerSecond, flow.GrownBytes, seconds, MemorySeconds);
        _refaultBytesPerSecond = Flow.Average(_refaultBytesPerSecond, returnedBytes, seconds, MemorySeconds);
        if (_grownBytesPerSecond < Flow.ThresholdBytesPerSecond)
        {
            // The I/O has ended, and whatever comes next deserves a try of its own.
            if (!flow.IsActive)
            {
                (_failedTries, _waitBytes) = (0, 0);
            }

            return;
        }

        double share = _refaultBytesPerSecond / _grownBytesPerSecond;
        if (!IsGivingWay)
        {
            IsGivingWay = share >= ShareToGiveWay && _waitBytes == 0;

            // Data that needs several nodes fits only once kswapd has turned over the others' old cache.
            // The first try waits for that.
            _patienceBytes = _failedTries == 0 ? TurnoversOfOtherNodes * (cacheBytes - largestCacheBytes) : 0;
        }
        else if (share < ShareToResume)
        {
            IsGivingWay = false;
        }
        else if (flow.KernelReclaimed && isFull && _patienceBytes == 0)
        {
            IsGivingWay = false;
            _waitBytes = (totalBytes / 2) << Math.Min(_failedTries++, MostDoublings);
        }
    }
}
