namespace Pagetide.Core.Discovery;

/// <summary>
/// Sets the cache's growth against what the followed streams bring in. While the two agree, a scan has nothing to find.
/// </summary>
internal sealed class UnexplainedGrowth
{
    private const double MemorySeconds = 2;

    private static readonly TimeSpan IdleAfter = TimeSpan.FromMilliseconds(500);

    private Counter _grown;
    private Counter _arrived;
    private TimeSpan _lastTime;
    private TimeSpan? _arrivedAt;
    private double _bytes;

    public bool IsExplained { get; private set; }

    /// <param name="chunkBytes">Streams are seen to arrive a chunk at a time, so the two differ by that much.</param>
    public void Update(TimeSpan now, long totalGrownBytes, long totalArrivedBytes, long chunkBytes)
    {
        long arrivedBytes = _arrived.Rise(totalArrivedBytes);
        double kept = Math.Exp(-(now - _lastTime).TotalSeconds / MemorySeconds);
        _bytes = Math.Clamp((_bytes * kept) + _grown.Rise(totalGrownBytes) - arrivedBytes, -chunkBytes, 3 * chunkBytes);
        (_lastTime, _arrivedAt) = (now, arrivedBytes > 0 ? now : _arrivedAt);
        IsExplained = now - _arrivedAt < IdleAfter && _bytes < 2 * chunkBytes;
    }
}
