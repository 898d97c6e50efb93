namespace Pagetide.Core.Sampling;

/// <summary>What happened in a pool during one tick.</summary>
/// <param name="NetBytes">The cache's change, plus whatever was freed.</param>
internal readonly record struct FlowStep(long NetBytes)
{
    /// <summary>Evicted for being the oldest, by anyone.</summary>
    public long AgedBytes { get; init; }

    /// <summary>The part of that which may be a neighbour's, where the kernel counts only the machine's.</summary>
    public long GuessedBytes { get; init; }

    public long RefaultBytes { get; init; }

    /// <summary>
    /// The part of the refaults that may be another pool's, where the kernel counts only the machine's.
    /// </summary>
    public long DoubtfulBytes { get; init; }

    /// <summary>Dropped data that the files backend has seen come back.</summary>
    public long MissedBytes { get; init; }

    public long DirtiedBytes { get; init; }

    /// <summary>The kernel had to reclaim by itself.</summary>
    public bool KernelReclaimed { get; init; }

    /// <summary>A task had to reclaim for itself.</summary>
    public bool HasStalled { get; init; }
}

/// <summary>How fast file I/O is bringing cache into a pool, or into the machine.</summary>
internal sealed class Flow
{
    /// <summary>Starting programs and writing logs stay under this, and kswapd needs seconds to notice it.</summary>
    public const double ThresholdBytesPerSecond = 8 * Units.MiB;

    /// <summary>I/O that counts may fall to this share of the threshold, so that it does not flap.</summary>
    private const double ShareToStayActive = 0.75;

    /// <summary>More than the counters' own drift.</summary>
    public const long NoticeableBytes = Units.MiB;

    // Pages leave the cache a moment before they are counted as freed. Up to two requests of that are netted
    // out against the next ticks; a larger fall is a deleted file, and hides no later growth.
    private const double LargestSkewBytes = 64 * Units.MiB;

    private const double QuickSeconds = 0.05;
    private const double SteadySeconds = 1;
    private const double RereadSeconds = 30;
    private const double ForeignSeconds = 300;

    private double _skewBytes;
    private double _quickBytesPerSecond;
    private double _steadyBytesPerSecond;
    private double _quickWrittenBytesPerSecond;
    private double _steadyWrittenBytesPerSecond;
    private double _idleSeconds;
    private double _secondsSinceFall = SteadySeconds;
    private long _unreturnedBytes;
    private (long TotalBytes, double SecondsAgo) _lastNoticed = (0, SteadySeconds);

    /// <summary>Growth in the last tick.</summary>
    public long GrownBytes { get; private set; }

    public FlowStep Last { get; private set; }

    /// <inheritdoc cref="PoolDirective.ClockBytes"/>
    public long TotalAgedBytes { get; private set; }

    public long TotalGrownBytes { get; private set; }

    /// <inheritdoc cref="FlowStep.GuessedBytes"/>
    public long TotalGuessedBytes { get; private set; }

    /// <summary>Read again in the last tick, of what has been evicted from here.</summary>
    public long ReturnedBytes { get; private set; }

    public double ReturnedBytesPerSecond { get; private set; }

    /// <summary>The same over the last half minute or so.</summary>
    public double RecentRereadBytes { get; private set; }

    /// <summary>Refaults of what others had evicted, or that others may have made. They hide the pool's own.</summary>
    public double RecentForeignRefaultBytes { get; private set; }

    /// <summary>Rises with a burst at once, and falls slowly: the rate to plan for.</summary>
    public double BytesPerSecond => Math.Max(_quickBytesPerSecond, _steadyBytesPerSecond);

    /// <summary>Falls as soon as the I/O has ended: the rate to report.</summary>
    public double RecentBytesPerSecond => _idleSeconds < SteadySeconds ? _steadyBytesPerSecond : _quickBytesPerSecond;

    public double WrittenBytesPerSecond => Math.Max(_quickWrittenBytesPerSecond, _steadyWrittenBytesPerSecond);

    /// <summary>A copy counts, with half, and a reader's log does not.</summary>
    public double WriterBytesPerSecond => BytesPerSecond / 4;

    public bool HasWriter => WrittenBytesPerSecond >= WriterBytesPerSecond;

    /// <summary>Fast enough to reclaim for.</summary>
    public bool IsActive { get; private set; }

    /// <summary>Perhaps too slowly to reclaim for, but enough to wake kswapd on a full node.</summary>
    public bool IsGrowing => _lastNoticed.SecondsAgo < SteadySeconds;

    /// <summary>Cache has just gone uncounted, with a deleted file or a pruned inode, which hides any growth.</summary>
    public bool HasFallen => _secondsSinceFall < SteadySeconds;

    /// <summary>
    /// Moves an average with the time constant <paramref name="memorySeconds"/>, for ticks of any length.
    /// </summary>
    private static double Average(double bytesPerSecond, double bytes, double seconds, double memorySeconds) =>
        double.Lerp(bytes / seconds, bytesPerSecond, Math.Exp(-seconds / memorySeconds));

    public void Add(in FlowStep step, double seconds)
    {
        double bytes = step.NetBytes + (_skewBytes * Math.Exp(-seconds / SteadySeconds));
        bool hasDeleted = bytes < -LargestSkewBytes;
        _skewBytes = hasDeleted ? 0 : Math.Min(bytes, 0);
        _secondsSinceFall = bytes < -NoticeableBytes ? 0 : _secondsSinceFall + seconds;

        // A deleted file hides the growth before it, but what was evicted made room for that.
        GrownBytes = hasDeleted ? step.AgedBytes : (long)Math.Max(0, bytes);
        (TotalGrownBytes, TotalGuessedBytes) = (TotalGrownBytes + GrownBytes, TotalGuessedBytes + step.GuessedBytes);
        (Last, TotalAgedBytes) = (step, TotalAgedBytes + step.AgedBytes);
        _quickWrittenBytesPerSecond = Average(_quickWrittenBytesPerSecond, step.DirtiedBytes, seconds, QuickSeconds);
        _steadyWrittenBytesPerSecond = Average(_steadyWrittenBytesPerSecond, step.DirtiedBytes, seconds, SteadySeconds);
        _quickBytesPerSecond = Average(_quickBytesPerSecond, GrownBytes, seconds, QuickSeconds);
        _steadyBytesPerSecond = Average(_steadyBytesPerSecond, GrownBytes, seconds, SteadySeconds);
        double leastBytesPerSecond = ThresholdBytesPerSecond * (IsActive ? ShareToStayActive : 1);
        _idleSeconds = _quickBytesPerSecond >= leastBytesPerSecond ? 0 : _idleSeconds + seconds;
        IsActive = _steadyBytesPerSecond >= leastBytesPerSecond && _idleSeconds < SteadySeconds;
        _lastNoticed = TotalGrownBytes - _lastNoticed.TotalBytes >= NoticeableBytes
            ? (TotalGrownBytes, 0)
            : (_lastNoticed.TotalBytes, _lastNoticed.SecondsAgo + seconds);
        AddRefaults(step, seconds);
    }

    private void AddRefaults(in FlowStep step, double seconds)
    {
        long ownBytes = Math.Min(step.RefaultBytes, _unreturnedBytes + step.AgedBytes);
        _unreturnedBytes += step.AgedBytes - ownBytes;
        RecentForeignRefaultBytes = (RecentForeignRefaultBytes * Math.Exp(-seconds / ForeignSeconds))
            + Math.Max(step.DoubtfulBytes, step.RefaultBytes - ownBytes);
        ReturnedBytes = ownBytes + step.MissedBytes;
        ReturnedBytesPerSecond = Average(ReturnedBytesPerSecond, ReturnedBytes, seconds, SteadySeconds);
        RecentRereadBytes = (RecentRereadBytes * Math.Exp(-seconds / RereadSeconds)) + ReturnedBytes;
    }
}
