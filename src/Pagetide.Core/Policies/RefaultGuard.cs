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

    private Counter _evicted;
    private long _unreturnedBytes;
    private long _waitBytes;
    private int _failedTries;
    private double _grownBytesPerSecond;
    private double _refaultBytesPerSecond;

    public bool IsGivingWay { get; private set; }

    public Reason Reason => new(ReasonCode.Refaults, _refaultBytesPerSecond, _grownBytesPerSecond * ShareToResume);

    public void Update(Pool pool, long totalBytes, double seconds)
    {
        Flow flow = pool.Flow;
        _unreturnedBytes = Math.Min(totalBytes, _unreturnedBytes + _evicted.Rise(pool.EvictedBytes));
        long returnedBytes = Math.Min(_unreturnedBytes, flow.RefaultBytes);
        _unreturnedBytes -= returnedBytes;
        _waitBytes = Math.Max(0, _waitBytes - flow.GrownBytes);
        _grownBytesPerSecond = Flow.Average(_grownBytesPerSecond, flow.GrownBytes, seconds, MemorySeconds);
        _refaultBytesPerSecond = Flow.Average(_refaultBytesPerSecond, returnedBytes, seconds, MemorySeconds);
        if (_grownBytesPerSecond < Flow.ThresholdBytesPerSecond)
        {
            // The I/O has ended, and whatever comes next deserves a try of its own.
            (_failedTries, _waitBytes) = flow.IsActive ? (_failedTries, _waitBytes) : (0, 0);
            return;
        }

        double share = _refaultBytesPerSecond / _grownBytesPerSecond;
        if (!IsGivingWay)
        {
            IsGivingWay = share >= ShareToGiveWay && _waitBytes == 0;
        }
        else if (share < ShareToResume)
        {
            IsGivingWay = false;
        }
        else if (flow.KernelReclaimed && pool.Sample?.HeadroomBytes < totalBytes / 64)
        {
            IsGivingWay = false;
            _waitBytes = totalBytes / 2 << Math.Min(_failedTries++, MostDoublings);
        }
    }
}
