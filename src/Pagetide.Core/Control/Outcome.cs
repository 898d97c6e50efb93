namespace Pagetide.Core.Control;

/// <summary>What the backends have lately done for one pool, which corrects the reason that its policy gives.</summary>
internal sealed class Outcome
{
    /// <summary>Requests come and go many times a second, so each is reported for this long.</summary>
    private static readonly TimeSpan ReportedFor = TimeSpan.FromSeconds(1);

    private Reason _asked;
    private TimeSpan? _servedAt;
    private TimeSpan? _droppedAt;

    /// <param name="isTaken">A kernel backend has the decision's request in hand.</param>
    /// <param name="isSteered">What nobody frees ahead, kswapd frees away from the jobs.</param>
    public Reason Explain(in Decision decision, bool isTaken, bool isSteered, in StreamCounts streams, TimeSpan now)
    {
        Reason reason = decision.Reason;
        _asked = decision.ReclaimBytes > 0 ? reason : _asked;
        _servedAt = isTaken || streams.AgedBytes > 0 ? now : _servedAt;
        _droppedAt = streams.DroppedBytes > 0 ? now : _droppedAt;
        bool isServed = now - _servedAt < ReportedFor;
        return reason.Code switch
        {
            _ when isServed && _asked.Code is ReasonCode.MakingRoom or ReasonCode.GpuCache => _asked,
            _ when isServed && _asked.Code == ReasonCode.OverCap => _asked,
            ReasonCode.OverCap => reason with { Code = ReasonCode.CapUnmet },
            ReasonCode.GpuCache => Reason.NoFileIo(0),
            not (ReasonCode.Reclaiming or ReasonCode.EnoughHeadroom or ReasonCode.MakingRoom
                or ReasonCode.LeftToKswapd) =>
                reason,
            _ when isServed => reason with { Code = ReasonCode.Reclaiming },
            _ when now - _droppedAt < ReportedFor => reason with { Code = ReasonCode.DroppingBehind },
            _ when decision.ReclaimBytes == 0 => reason,
            _ => reason with { Code = isSteered ? ReasonCode.LeftToKswapd : ReasonCode.NoBackend },
        };
    }
}
