namespace Pagetide.Core.Discovery;

/// <summary>
/// Sets the cache's growth against what the followed streams bring in. While the two agree, a scan has nothing to find.
/// </summary>
internal sealed class UnexplainedGrowth
{
    private const double MemorySeconds = 2;

    /// <summary>Streams are seen to arrive in steps, and readahead runs before them.</summary>
    private const long SlackBytes = 32 * Units.MiB;

    private const double SlackSeconds = 0.1;

    private static readonly TimeSpan IdleAfter = TimeSpan.FromMilliseconds(500);

    private TimeSpan _lastTime;
    private TimeSpan? _arrivedAt;
    private double _bytes;

    public long Bytes => (long)_bytes;

    public bool IsExplained { get; private set; }

    public void Update(TimeSpan now, Flow machine, long arrivedBytes)
    {
        double kept = Math.Exp(-(now - _lastTime).TotalSeconds / MemorySeconds);
        double slackBytes = SlackBytes + (SlackSeconds * machine.BytesPerSecond);
        _bytes = Math.Max(-slackBytes, (_bytes * kept) + machine.GrownBytes - arrivedBytes);
        (_lastTime, _arrivedAt) = (now, arrivedBytes > 0 ? now : _arrivedAt);
        IsExplained = now - _arrivedAt < IdleAfter && _bytes < slackBytes;
    }
}
