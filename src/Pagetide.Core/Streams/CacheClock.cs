namespace Pagetide.Core.Streams;

/// <summary>When something happened to a file, by the clock and by the cache's own turnover.</summary>
/// <param name="Time">On a monotonic clock.</param>
/// <param name="InflowBytes">All that file I/O has brought into the machine's cache so far.</param>
/// <param name="CapacityBytes">The most that the reader's cache can hold.</param>
internal readonly record struct CacheClock(TimeSpan Time, long InflowBytes, long CapacityBytes)
{
    /// <summary>The files being read on this mount are known not to fit together, so a return proves nothing.</summary>
    public bool IsSetTooLarge { get; init; }

    /// <summary>
    /// Whether data last used at <paramref name="inflowBytes"/> would still be cached, had nobody dropped it.
    /// </summary>
    public bool WouldStillCache(long inflowBytes) => InflowBytes - inflowBytes < CapacityBytes;
}
