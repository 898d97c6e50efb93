namespace Pagetide.Core.Reclaim;

/// <summary>
/// How long one write to memory.force_empty may last. That file reclaims until its group is empty or a signal comes,
/// so a time is its only bound, and it must hold even if the next pages prove far quicker to free than the last.
/// </summary>
internal sealed class SliceTimer
{
    /// <summary>Twice what the shortest slice can free. Less cold cache is left to the kernel.</summary>
    public const long MinColdBytes = 64 * Units.MiB;

    /// <summary>In large folios, a millisecond has freed up to 156 MiB.</summary>
    private const double FastestBytesPerSecond = 160_000 * Units.MiB;

    /// <summary>Large folios are freed up to this many times as fast as single pages.</summary>
    private const double LargestSpeedup = 40;

    /// <summary>In one request. A job that reads as fast as it is freed hides the progress.</summary>
    private const int MaxSlices = 8;

    /// <summary>With less, the timer's signals could follow each other faster than they are handled.</summary>
    private static readonly TimeSpan Shortest = TimeSpan.FromMicroseconds(200);

    private static readonly TimeSpan Longest = TimeSpan.FromMilliseconds(20);

    private double _bytesPerSecond = FastestBytesPerSecond;

    /// <summary>Each slice interrupts other CPUs, so a small rest is not worth one.</summary>
    public static bool IsAnotherDue(int slices, long freedBytes, long wantedBytes) =>
        slices < MaxSlices && freedBytes < wantedBytes / 2;

    /// <param name="cacheBytes">At the worst, the slice frees half of this.</param>
    public TimeSpan Next(long wantedBytes, long cacheBytes)
    {
        double worstBytesPerSecond =
            Math.Max(_bytesPerSecond, Math.Min(FastestBytesPerSecond, LargestSpeedup * _bytesPerSecond));
        double seconds = Math.Min(wantedBytes / _bytesPerSecond, cacheBytes / 2 / worstBytesPerSecond);
        return TimeSpan.FromSeconds(Math.Clamp(seconds, Shortest.TotalSeconds, Longest.TotalSeconds));
    }

    /// <summary>The estimate rises at once, and falls slowly. A slice that was spent waiting says nothing.</summary>
    public void Note(TimeSpan slice, TimeSpan cpuTime, long freedBytes)
    {
        double measured = freedBytes / Times.Max(cpuTime, Shortest).TotalSeconds;
        _bytesPerSecond = Math.Max(Math.Max(measured, Units.MiB), _bytesPerSecond * (cpuTime >= slice / 2 ? 0.7 : 1));
    }
}
