namespace Pagetide.Core.Sampling;

/// <summary>How fast file I/O is bringing cache into a pool, or into the machine.</summary>
internal sealed class Flow
{
    /// <summary>Starting programs and writing logs stay under this, and kswapd needs seconds to notice it.</summary>
    public const double ThresholdBytesPerSecond = 8 * Units.MiB;

    /// <summary>I/O that counts may fall to this share of the threshold, so that it does not flap.</summary>
    private const double ShareToStayActive = 0.75;

    /// <summary>More than the counters' own drift.</summary>
    private const long NoticeableBytes = Units.MiB;

    // Pages leave the cache a moment before they are counted as freed. Up to two requests of that are netted
    // out against the next ticks; a larger fall is a deleted file, and hides no later growth.
    private const double LargestSkewBytes = 64 * Units.MiB;

    private const double QuickSeconds = 0.05;
    private const double SteadySeconds = 1;

    private double _skewBytes;
    private double _quickBytesPerSecond;
    private double _steadyBytesPerSecond;
    private double _idleSeconds;
    private (long TotalBytes, double SecondsAgo) _lastNoticed = (0, SteadySeconds);

    /// <summary>Growth in the last tick.</summary>
    public long GrownBytes { get; private set; }

    /// <summary>Evicted cache that was read again in the last tick.</summary>
    public long RefaultBytes { get; private set; }

    /// <summary>The kernel had to reclaim by itself in the last tick.</summary>
    public bool KernelReclaimed { get; private set; }

    public long TotalGrownBytes { get; private set; }

    /// <summary>Rises with a burst at once, and falls slowly: the rate to plan for.</summary>
    public double BytesPerSecond => Math.Max(_quickBytesPerSecond, _steadyBytesPerSecond);

    /// <summary>Falls as soon as the I/O has ended: the rate to report.</summary>
    public double RecentBytesPerSecond => _idleSeconds < SteadySeconds ? _steadyBytesPerSecond : _quickBytesPerSecond;

    /// <summary>Far faster than over the last second, as when a stream has just begun.</summary>
    public bool IsSurging => _quickBytesPerSecond > 2 * _steadyBytesPerSecond;

    /// <summary>Fast enough to reclaim for.</summary>
    public bool IsActive { get; private set; }

    /// <summary>Perhaps too slowly to reclaim for, but enough to wake kswapd on a full node.</summary>
    public bool IsGrowing => _lastNoticed.SecondsAgo < SteadySeconds;

    /// <summary>
    /// Moves an average with the time constant <paramref name="memorySeconds"/>, for ticks of any length.
    /// </summary>
    public static double Average(double bytesPerSecond, double bytes, double seconds, double memorySeconds) =>
        double.Lerp(bytes / seconds, bytesPerSecond, Math.Exp(-seconds / memorySeconds));

    public void Add(long netBytes, long refaultBytes, bool kernelReclaimed, double seconds)
    {
        double bytes = netBytes + (_skewBytes * Math.Exp(-seconds / SteadySeconds));
        _skewBytes = Math.Clamp(bytes, -LargestSkewBytes, 0);
        GrownBytes = (long)Math.Max(0, bytes);
        TotalGrownBytes += GrownBytes;
        RefaultBytes = refaultBytes;
        KernelReclaimed = kernelReclaimed;
        _quickBytesPerSecond = Average(_quickBytesPerSecond, GrownBytes, seconds, QuickSeconds);
        _steadyBytesPerSecond = Average(_steadyBytesPerSecond, GrownBytes, seconds, SteadySeconds);
        double leastBytesPerSecond = ThresholdBytesPerSecond * (IsActive ? ShareToStayActive : 1);
        _idleSeconds = _quickBytesPerSecond >= leastBytesPerSecond ? 0 : _idleSeconds + seconds;
        IsActive = _steadyBytesPerSecond >= leastBytesPerSecond && _idleSeconds < SteadySeconds;
        _lastNoticed = TotalGrownBytes - _lastNoticed.TotalBytes >= NoticeableBytes
            ? (TotalGrownBytes, 0)
            : (_lastNoticed.TotalBytes, _lastNoticed.SecondsAgo + seconds);
    }
}
