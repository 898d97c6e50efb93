namespace Pagetide.Core.Reclaim;

/// <summary>
/// How long one write to memory.force_empty may last. That file reclaims until its group is empty or a signal comes,
/// so a time is its only bound. The next pages may be the quickest of all to free, whatever the last ones were.
/// </summary>
/// <param name="fastestBytesPerSecond">See <see cref="FastestBytesPerSecond"/>.</param>
internal sealed class SliceTimer(double fastestBytesPerSecond)
{
    /// <summary>In one request. A job that reads as fast as it is freed hides the progress.</summary>
    private const int MaxSlices = 32;

    /// <summary>With less, the timer's signals could follow each other faster than they are handled.</summary>
    private static readonly TimeSpan Shortest = TimeSpan.FromMicroseconds(100);

    private static readonly TimeSpan Longest = TimeSpan.FromMilliseconds(20);

    private double? _bytesPerSecond;

    /// <summary>
    /// Twice what the shortest slice can free, with no allowance for a late signal. A smaller cache is left to the
    /// kernel.
    /// </summary>
    public long SmallestCacheBytes => (long)(2 * Shortest.TotalSeconds * fastestBytesPerSecond);

    /// <summary>
    /// A millisecond has freed 156 MiB of large folios, and 1,300 single pages. Folios came with Linux 5.16, and no
    /// distribution has taken them further back than RHEL 9's 5.14.
    /// </summary>
    public static double FastestBytesPerSecond(Version kernel, int pageBytes) =>
        Math.Max(kernel >= new Version(5, 14) ? 160_000 * Units.MiB : 0, 4_000_000.0 * pageBytes);

    /// <summary>Each slice interrupts other CPUs, so a small rest is not worth one.</summary>
    public static bool IsAnotherDue(int slices, long freedBytes, long wantedBytes) =>
        slices < MaxSlices && freedBytes < wantedBytes / 2;

    /// <summary>The drain at a slice's start waits for other CPUs, and can take all of it.</summary>
    public static bool WasSpentWaiting(TimeSpan slice, TimeSpan cpuTime) => cpuTime < slice / 2;

    /// <param name="cacheBytes">The slice is timed for a third of this, so that a late signal leaves half.</param>
    /// <returns>Null if even the shortest could free more.</returns>
    public TimeSpan? Next(long wantedBytes, long cacheBytes)
    {
        double seconds =
            Math.Min(wantedBytes / (_bytesPerSecond ?? fastestBytesPerSecond), cacheBytes / 3 / fastestBytesPerSecond);
        return cacheBytes < SmallestCacheBytes
            ? null
            : TimeSpan.FromSeconds(Math.Clamp(seconds, Shortest.TotalSeconds, Longest.TotalSeconds));
    }

    /// <summary>The estimate rises at once, and falls slowly.</summary>
    public void Note(TimeSpan cpuTime, long freedBytes)
    {
        double measured = freedBytes / Times.Max(cpuTime, Shortest).TotalSeconds;
        _bytesPerSecond = Math.Max(Math.Max(measured, Units.MiB), (_bytesPerSecond ?? fastestBytesPerSecond) * 0.7);
    }
}
