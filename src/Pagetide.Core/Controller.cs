using Pagetide.Core.Backends;
using Pagetide.Core.Policies;
using Pagetide.Core.Sampling;

namespace Pagetide.Core;

/// <summary>One tick, from a sample to running slices. The daemon and the simulated node both drive it.</summary>
internal sealed class Controller(IPolicy policy, BackendChain chain)
{
    /// <summary>Slices come and go many times a second, so a pool counts as served this long after one.</summary>
    private static readonly TimeSpan Afterglow = TimeSpan.FromSeconds(1);

    private readonly FlowMeter _meter = new();
    private readonly PoolTable<Activity> _activity = new(_ => new Activity());

    public IPolicy Policy { get; set; } = policy;

    public bool IsDryRun { get; set; }

    public BackendChain Chain => chain;

    public Flow Machine => _meter.Machine;

    /// <summary>File I/O is filling the machine or a limited cgroup.</summary>
    public bool IsUnderIo { get; private set; }

    /// <summary>Some pool needs headroom that no backend could give in this tick.</summary>
    public bool IsStarved { get; private set; }

    public bool IsUrgent { get; private set; }

    public Reason Reason { get; private set; }

    /// <summary>
    /// Takes a sample filled after <see cref="BackendChain.NoteOutcomes"/>, and says when to take the next.
    /// </summary>
    public TimeSpan Tick(Sample sample, long droppedBytes)
    {
        chain.Account(sample);
        _meter.Measure(sample, droppedBytes);
        TimeSpan poll = Policy.Decide(sample, Machine);

        long machineCapacityBytes = 0;
        foreach (Pool pool in sample.Pools)
        {
            machineCapacityBytes += pool.Kind == PoolKind.Node ? pool.Sample?.CapacityBytes ?? 0 : 0;
        }

        _activity.KeepOnly(sample.Pools);
        (Reason, IsUnderIo, IsStarved, IsUrgent) = (default, Machine.IsActive, false, false);
        foreach (Pool pool in sample.Pools)
        {
            // A stream can spill from node to node, but not out of its cgroup.
            long capacityBytes = pool.Kind == PoolKind.Node ? machineCapacityBytes : pool.Sample?.CapacityBytes ?? 0;
            pool.Streams.CapacityBytes = PoolSample.WithUnseen(capacityBytes);
            bool isServed = IsDryRun || chain.TryServe(pool, sample.Time);
            pool.Decision = pool.Decision with { Reason = Explain(pool, isServed, sample.Time) };
            IsStarved |= !isServed;
            IsUrgent |= pool.Decision.IsUrgent;
            IsUnderIo |= pool.Flow.IsActive;
            if (pool.Decision.Reason.Code > Reason.Code)
            {
                Reason = pool.Decision.Reason;
            }
        }

        return poll;
    }

    /// <summary>The policy's reason, as it stands once the backends have had their say.</summary>
    private Reason Explain(Pool pool, bool isServed, TimeSpan now)
    {
        Activity activity = _activity[pool];
        Reason reason = pool.Decision.Reason;
        if (activity.Dropped.Rise(pool.Streams.DroppedBytes) > 0)
        {
            activity.DroppingUntil = now + Afterglow;
        }

        if (isServed && pool.Decision.ReclaimBytes > 0)
        {
            activity.ReclaimingUntil = now + Afterglow;
        }

        bool isMomentary = reason.Code is ReasonCode.Reclaiming or ReasonCode.EnoughHeadroom;
        return !isMomentary ? reason
            : now < activity.ReclaimingUntil ? reason with { Code = ReasonCode.Reclaiming }
            : now < activity.DroppingUntil ? reason with { Code = ReasonCode.DroppingBehind }
            : isServed ? reason
            : reason with { Code = ReasonCode.NoBackend };
    }

    private sealed class Activity
    {
        public Counter Dropped;
        public TimeSpan ReclaimingUntil;
        public TimeSpan DroppingUntil;
    }
}
