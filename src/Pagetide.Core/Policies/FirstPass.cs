namespace Pagetide.Core.Policies;

/// <summary>
/// Measures the latest run of data that had not been cached before. If a loop follows, that is the loop's size.
/// </summary>
internal struct FirstPass
{
    /// <summary>New data after a pause this long is taken for another job's.</summary>
    private const double LongestPauseSeconds = 10;

    private double _pauseSeconds;

    public long Bytes { get; private set; }

    public void Update(Flow flow, double seconds)
    {
        long refaultBytes = flow.Last.RefaultBytes;
        if (flow.GrownBytes < Flow.ThresholdBytesPerSecond * seconds || refaultBytes > flow.GrownBytes / 2)
        {
            _pauseSeconds += seconds;
            return;
        }

        Bytes = (_pauseSeconds > LongestPauseSeconds ? 0 : Bytes) + flow.GrownBytes - refaultBytes;
        _pauseSeconds = 0;
    }
}
