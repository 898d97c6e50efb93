using Pagetide.Core.Sampling;

namespace Pagetide.Core.Policies;

/// <summary>
/// Makes headroom give way when what pagetide evicted is read again. Counters cannot prove that the data would
/// fit, so it tries: it stops reclaiming, and either the I/O ends or the kernel has to keep making room for it.
/// Each failed try doubles the wait for the next.
/// </summary>
internal sealed class RefaultGuard
{
    private const double MemorySeconds = 0.2;
    private const double ShareToGiveWay = 0.25;
    private const double ShareToResume = 0.1;
    private const int MostDoublings = 5;

    /// <summary>
    /// Every try lasts until the kernel has displaced this part of memory. One kswapd run proves nothing: near the
    /// limit it also wakes for want of a large block, or of pages that wait on another CPU's free list.
    /// </summary>
    private const int PartsOfMemoryPerTry = 32;

    /// <summary>The stock kernel took 2.2 turnovers to give up a finished job's hot cache, on 6.1 and 6.18.</summary>
    private const int TurnoversToClearOldCache = 3;

    private FirstPass _firstPass;
    private Counter _cache;
    private Counter _evicted;
    private Counter _missed;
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
        Totals memory = new(pools, kind);

        // What came in without making the cache larger took the place of other data.
        long displacedBytes = flow.GrownBytes - Math.Clamp(_cache.Change(memory.CacheBytes), 0, flow.GrownBytes);
        if (IsGivingWay && memory.IsFull && flow.KernelReclaimed)
        {
            _patienceBytes -= displacedBytes;
            _unreturnedBytes += displacedBytes;
        }

        _unreturnedBytes = Math.Min(memory.TotalBytes, _unreturnedBytes + _evicted.Rise(memory.EvictedBytes));
        long returnedBytes = Math.Min(_unreturnedBytes, flow.RefaultBytes);
        _unreturnedBytes -= returnedBytes;
        returnedBytes += _missed.Rise(memory.MissedBytes);
        _waitBytes = Math.Max(0, _waitBytes - flow.GrownBytes);
        _firstPass.Update(flow, seconds);
        _grownBytesPerSecond = Flow.Average(_grownBytesPerSecond, flow.GrownBytes, seconds, MemorySeconds);
        _refaultBytesPerSecond = Flow.Average(_refaultBytesPerSecond, returnedBytes, seconds, MemorySeconds);
        if (_grownBytesPerSecond >= Flow.ThresholdBytesPerSecond)
        {
            Judge(memory, _refaultBytesPerSecond / _grownBytesPerSecond);
        }
        else if (!flow.IsActive)
        {
            // The I/O has ended, and whatever comes next deserves a try of its own.
            (_failedTries, _waitBytes) = (0, 0);
        }
    }

    private void Judge(in Totals memory, double refaultShare)
    {
        if (!IsGivingWay)
        {
            IsGivingWay = refaultShare >= ShareToGiveWay && _waitBytes == 0;
            _patienceBytes = PatienceBytes(memory);
        }
        else if (refaultShare < ShareToResume)
        {
            IsGivingWay = false;
        }
        else if (_patienceBytes < 0)
        {
            (IsGivingWay, _firstPass) = (false, default);
            _waitBytes = (memory.TotalBytes / 2) << Math.Min(_failedTries++, MostDoublings);
        }
    }

    // Data may fit only once the kernel has worn down old cache: hot pages of an earlier job, or another node's.
    // That costs the stock kernel's noise, so a try waits for it only if it is the first, or the size looks right.
    private long PatienceBytes(in Totals memory)
    {
        bool looksRight = _firstPass.Bytes >= memory.ColdBytes / 2
            && _firstPass.Bytes <= PoolSample.WithUnseen(memory.CapacityBytes);
        long oldBytes = looksRight ? memory.CacheBytes
            : _failedTries == 0 ? memory.CacheBytes - memory.LargestCacheBytes
            : 0;
        return (memory.TotalBytes / PartsOfMemoryPerTry) + (TurnoversToClearOldCache * oldBytes);
    }

    private readonly struct Totals
    {
        public Totals(ReadOnlySpan<Pool> pools, PoolKind kind)
        {
            foreach (Pool pool in pools)
            {
                if (pool.Kind == kind && pool.Sample is PoolSample memory)
                {
                    TotalBytes += memory.TotalBytes;
                    CapacityBytes += memory.CapacityBytes;
                    CacheBytes += memory.CacheBytes;
                    ColdBytes += memory.ColdBytes;
                    LargestCacheBytes = Math.Max(LargestCacheBytes, memory.CacheBytes);
                    EvictedBytes += pool.EvictedBytes;
                    MissedBytes += pool.Streams.MissedBytes;
                    IsFull |= memory.HeadroomBytes < memory.TotalBytes / 16;
                }
            }
        }

        public long TotalBytes { get; }

        public long CapacityBytes { get; }

        public long CacheBytes { get; }

        public long ColdBytes { get; }

        public long LargestCacheBytes { get; }

        public long EvictedBytes { get; }

        public long MissedBytes { get; }

        public bool IsFull { get; }
    }
}
