namespace Pagetide.Core.ReadAhead;

/// <summary>
/// When to look at a job again. Looks that lead to nothing must cost it nothing that it could measure.
/// </summary>
internal sealed class LookSchedule
{
    private const double RestingCpuShare = 0.002;
    private const double SearchingCpuShare = 0.012;
    private const double SearchingSpareCpuShare = 0.1;
    private const double ServingCpuShare = 0.4;

    /// <summary>What a quiet time saves up, so that a reader who starts is found at once.</summary>
    private static readonly TimeSpan MostSaved = TimeSpan.FromMilliseconds(10);

    private static readonly TimeSpan Quickest = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan Searching = TimeSpan.FromMilliseconds(2);
    private static readonly TimeSpan SlowestServing = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan Resting = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Slowest = TimeSpan.FromSeconds(1);

    /// <summary>A look can fall between two reads, and paying for it at the resting share loses the reader.</summary>
    private static readonly TimeSpan WaitingFor = TimeSpan.FromSeconds(1);

    private TimeSpan _saved = MostSaved;
    private TimeSpan? _paidAt;
    private TimeSpan? _busyAt;
    private TimeSpan? _waitedAt;
    private double _searchingShare = RestingCpuShare;

    public void Note(bool isBusy, bool isWaiting, Pace pace, TimeSpan now)
    {
        // Its start counts as both, since most jobs begin with their input.
        (_busyAt, _waitedAt) = (isBusy ? now : _busyAt ?? now, isWaiting ? now : _waitedAt ?? now);
        _searchingShare = now - _waitedAt >= WaitingFor ? RestingCpuShare
            : pace == Pace.Normal ? SearchingSpareCpuShare
            : SearchingCpuShare;
    }

    /// <param name="wanted">By the quickest reader that is being served. Null with none.</param>
    public TimeSpan Next(TimeSpan? wanted, TimeSpan cost, TimeSpan now)
    {
        double share = wanted is null ? _searchingShare : ServingCpuShare;
        _saved = Times.Min(MostSaved, _saved + (((now - _paidAt) ?? default) * share)) - cost;
        (_saved, _paidAt) = (Times.Max(_saved, -Times.Min(cost, Slowest * share)), now);
        TimeSpan interval = wanted is TimeSpan asked
            ? Times.Max(Quickest, Times.Min(asked, SlowestServing))
            : Times.Max(Searching, Times.Min(((now - _busyAt) ?? default) / 4, Resting));
        return Times.Max(interval, -_saved / share);
    }
}
