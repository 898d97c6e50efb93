using Pagetide.Bench.Noise;
using Pagetide.Bench.Results;
using Pagetide.Linux.Memory;

namespace Pagetide.Bench.Measuring;

/// <summary>Free memory and kswapd's work through a window.</summary>
internal sealed class Timeline(VmStat start)
{
    private readonly List<TimelinePoint> _points = new(4096);
    private readonly List<double> _kswapdSeenAt = new(4096);
    private readonly VmStat _start = start;
    private VmStat _last = start;

    public IReadOnlyList<TimelinePoint> Points => _points;

    /// <summary>The most cache that has turned into free memory since the start.</summary>
    public long EmptiedBytes { get; private set; }

    /// <summary>Cache that a job's memory has replaced does not count, and nor does memory that it has freed.</summary>
    public static long EmptiedBetween(VmStat before, VmStat after) => Environment.SystemPageSize
        * Math.Min(before.FilePages - after.FilePages ?? 0, after.FreePages - before.FreePages ?? 0);

    public void Add(double seconds, VmStat now)
    {
        // One kswapd run can span many samples, so reclaimed pages also count as activity.
        if (now.KswapdRuns > _last.KswapdRuns || now.KswapdStolenPages > _last.KswapdStolenPages)
        {
            _kswapdSeenAt.Add(seconds);
        }

        if ((now.FreePages, now.KswapdRuns - _start.KswapdRuns) is (long freePages, long runs))
        {
            _points.Add(new(Math.Round(seconds, 4), freePages * Environment.SystemPageSize, runs));
        }

        (_last, EmptiedBytes) = (now, Math.Max(EmptiedBytes, EmptiedBetween(_start, now)));
    }

    /// <summary>
    /// For each burst that lies wholly in the window, the time from its start until kswapd was last seen at work.
    /// </summary>
    /// <param name="firstBurstAt">From the start of the window; negative after a lead-in.</param>
    public IReadOnlyList<double> KswapdQuietAfter(Bursts bursts, double firstBurstAt, double windowSeconds) =>
    [
        .. Enumerable.InfiniteSequence(firstBurstAt, bursts.PeriodSeconds)
            .SkipWhile(begin => begin < 0)
            .TakeWhile(begin => begin + bursts.Seconds <= windowSeconds)
            .Select(begin => Math.Round(LastSeenBetween(begin, begin + bursts.PeriodSeconds) - begin, 4)),
    ];

    private double LastSeenBetween(double from, double to) =>
        _kswapdSeenAt.LastOrDefault(seen => seen > from && seen <= to, defaultValue: from);
}
