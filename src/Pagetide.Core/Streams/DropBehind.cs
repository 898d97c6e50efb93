namespace Pagetide.Core.Streams;

/// <summary>
/// Drops what a reader has just passed, so that it gets back pages that are still in the CPU's cache. It stops if
/// anybody brings dropped data back.
/// </summary>
internal sealed class DropBehind
{
    private const long CheckedBytes = 32 * Units.MiB;
    private const int MaxRuns = 256;

    private static readonly TimeSpan CheckInterval = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan MinPoll = TimeSpan.FromMicroseconds(250);

    // The ghosts: for each stream, what is known to be gone, by where that ends.
    private readonly Dictionary<long, long> _runStarts = [];
    private TimeSpan _checkedAt;
    private ulong _probe;

    /// <summary>
    /// How far a reader gets between two looks, or null where each wake-up would cost a job. On a CPU that the two
    /// fill, large folios were read at 6.3, 8.3 and 10.7 GiB/s with a look for every 64, 8 and 2 MiB.
    /// </summary>
    public static long? BytesPerLook(Pace pace) => pace switch
    {
        Pace.Crowded => 2 * Units.MiB,
        Pace.Normal => 8 * Units.MiB,
        _ => null,
    };

    public static TimeSpan Poll(TimeSpan timeForLook) => Times.Max(MinPoll, timeForLook);

    public Dropped Drop(IFileHandle file, in Extent extent, in PoolDirective pool, TimeSpan now)
    {
        ByteRange range = extent.Range;
        long start = _runStarts.Remove(range.Start, out long known) ? known : range.Start;
        if (now - _checkedAt >= CheckInterval)
        {
            _checkedAt = now;
            if (HasComeBack(file, new(Math.Max(start, range.Start - pool.CapacityBytes), range.Start)))
            {
                extent.File.End();
                return default;
            }
        }

        if (_runStarts.Count >= MaxRuns)
        {
            _runStarts.Clear();
        }

        Dropped dropped = Dropped.From(file, range);
        _runStarts[range.End] = dropped.IsGone ? start : range.End;
        return dropped;
    }

    // The newest part, which a reader that looks back would want, and another part of the last turnover.
    private bool HasComeBack(IFileHandle file, ByteRange gone) =>
        !gone.IsEmpty
        && (file.CachedBytes(gone.Skip(Math.Max(0, gone.Bytes - CheckedBytes))) > 0
            || file.CachedBytes(gone.Skip(FrontFinder.NextSpread(ref _probe, gone.Bytes)).Take(CheckedBytes)) > 0);
}
