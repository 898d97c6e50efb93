namespace Pagetide.Core.Policies;

/// <summary>The adaptive policy's decision for one limit, or for nodes that a reader fills together.</summary>
internal sealed class PoolGovernor
{
    /// <summary>
    /// One to three milliseconds of reclaim: short enough to stop, or to leave a CPU that a job has taken.
    /// </summary>
    public const long MaxRequestBytes = 32 * Units.MiB;

    /// <summary>
    /// Reclaim stays within this multiple of the clean cache that I/O adds. So neither dirty output nor a little I/O
    /// beside a job's allocations makes the cache that was there before look spare.
    /// </summary>
    private const int ReclaimPerByteOfIo = 4;

    private const double CreditSeconds = 0.5;

    /// <summary>
    /// Dirty pages beyond this part of a limit are written. On v1 the kernel lets them fill all of it.
    /// </summary>
    private const int DirtyPartOfLimit = 8;

    private readonly HeadroomTarget _target = new();
    private readonly RefaultGuard _refaults = new();
    private Counter _evicted;
    private Counter _unclean;
    private long _creditBytes;
    private bool _isBehind;

    public bool IsPaused => _refaults.IsPaused;

    /// <summary>Far behind, as at the start of a burst, larger requests catch up in fewer turns.</summary>
    public static long RequestBytes(long headroomBytes, long targetBytes, int nodes = 1) => Math.Clamp(
        Math.Max(targetBytes / 8, (targetBytes - headroomBytes) / 2),
        ReclaimBudget.SmallestBytes,
        nodes * MaxRequestBytes);

    /// <summary>With as much again in flight, the disk is the limit and more would only block.</summary>
    public static long WritebackBytes(in PoolSample group, long capacityBytes) =>
        group.WritebackBytes > capacityBytes / DirtyPartOfLimit
            ? 0
            : Math.Clamp(group.DirtyBytes - (capacityBytes / DirtyPartOfLimit), 0, MaxRequestBytes);

    public Decision Decide(in Governed pool, Tuning tuning, double seconds)
    {
        (PoolSample memory, Flow flow) = (pool.Memory, pool.Flow);
        long freedBytes = _evicted.Rise(pool.EvictedBytes) + pool.Streams.AgedBytes;
        _refaults.Update(pool, freedBytes, seconds);
        long targetBytes = _target.Update(pool, _refaults.SpareTurnovers, tuning, seconds);
        long cleanBytes = flow.GrownBytes - _unclean.Change(memory.UncleanBytes);
        _creditBytes = (long)(_creditBytes * Math.Exp(-seconds / CreditSeconds));
        _creditBytes += (cleanBytes * ReclaimPerByteOfIo) - freedBytes;
        _creditBytes = Math.Clamp(_creditBytes, 0, memory.CapacityBytes / 4);

        // Mapped data looks cold until the kernel has looked at it, and is what a request finds beside dirty output.
        long coldBytes = memory.UncleanBytes > targetBytes
            ? Math.Min(memory.ColdBytes, memory.CacheBytes - memory.MappedBytes)
            : memory.ColdBytes;
        ReclaimBudget budget = new(memory with { ColdBytes = coldBytes }, tuning.CacheFloor);
        if (pool.WouldSpillToGpu && flow.IsActive && budget.Bytes < MaxRequestBytes
            && memory.UncleanBytes < targetBytes)
        {
            budget = new(memory with { ColdBytes = memory.CacheBytes }, tuning.CacheFloor);
        }

        Reason reason =
            WhyNot(pool, budget, targetBytes) ?? new(ReasonCode.Reclaiming, memory.HeadroomBytes, targetBytes);
        bool isReclaiming = reason.Code == ReasonCode.Reclaiming;
        long allowedBytes = isReclaiming ? Math.Min(budget.Bytes, _creditBytes) : 0;
        if (reason.Code == ReasonCode.Refaults)
        {
            _target.GiveUpExtra();
        }

        // Once half the headroom is gone, all of it is won back before the pace eases.
        _isBehind = isReclaiming && memory.HeadroomBytes < (_isBehind ? targetBytes : targetBytes / 2);
        return new(reason)
        {
            TargetBytes = targetBytes,
            ReclaimableBytes = budget.Bytes,
            ReclaimBytes = allowedBytes < ReclaimBudget.SmallestBytes
                ? 0
                : Math.Min(allowedBytes, RequestBytes(memory.HeadroomBytes, targetBytes, pool.NodeCount)),
            ShortBytes = Math.Clamp(targetBytes - memory.HeadroomBytes, 0, allowedBytes),
            IsUrgent = _isBehind,
            CausedRereadBytes = _refaults.CausedRereadBytes,
            DropsBehind = flow.IsActive && !pool.IsBesideWriter && memory.CacheBytes > budget.FloorBytes,
            WritebackBytes = flow.IsActive && memory.Id.Kind == PoolKind.Group && !IsPaused
                && memory.HeadroomBytes < memory.CapacityBytes / 4
                    ? WritebackBytes(memory, memory.CapacityBytes)
                    : 0,
        };
    }

    private Reason? WhyNot(in Governed pool, in ReclaimBudget budget, long targetBytes)
    {
        PoolSample memory = pool.Memory;
        if (!pool.Flow.IsActive)
        {
            // A writer that the kernel holds to the speed of a slow disk may not count as I/O at all.
            bool isWaitingForDisk =
                memory.HeadroomBytes < 2 * targetBytes && memory.UncleanBytes > memory.CacheBytes / 2;
            return budget.IsShortOfOtherMemory ? budget.NotCache
                : isWaitingForDisk ? budget.OnlyDirty
                : Reason.NoFileIo(pool.Flow.RecentBytesPerSecond);
        }

        return memory.HeadroomBytes >= targetBytes ? new(ReasonCode.EnoughHeadroom, memory.HeadroomBytes, targetBytes)
            : IsPaused && pool.Layer != Layer.Steering && !pool.WouldSpillToGpu
                ? new(ReasonCode.Refaults, pool.Flow.ReturnedBytesPerSecond)
            : targetBytes < 2 * ReclaimBudget.SmallestBytes ? budget.NotCache
            : budget.Bytes == 0 ? budget.WhyNone
            : pool.IsBesideWriter
                ? new(ReasonCode.Writes, pool.Flow.WrittenBytesPerSecond, pool.Flow.WriterBytesPerSecond)
            : pool.Layer == Layer.Steering ? new(ReasonCode.LeftToKswapd, memory.HeadroomBytes, targetBytes)
            : null;
    }
}

/// <summary>What a <see cref="PoolGovernor"/> goes by.</summary>
/// <param name="EvictedBytes">All that the kernel has evicted there at pagetide's request.</param>
internal readonly record struct Governed(
    PoolSample Memory, Flow Flow, Layer Layer, long EvictedBytes, StreamCounts Streams)
{
    public int NodeCount { get; init; } = 1;

    /// <summary>
    /// MGLRU counts a refault only in the cgroup and on the node that lost the page (lru_gen_refault).
    /// </summary>
    public bool MayMissRefaults { get; init; }

    /// <summary>Running out of headroom then costs jobs nothing, and no backend was asked for.</summary>
    public bool HasSteeredKswapd { get; init; }

    /// <summary>
    /// kswapd sleeps while a GPU has room, so pagetide has to take whatever kswapd would, and cannot pause for it.
    /// </summary>
    public bool WouldSpillToGpu { get; init; }

    /// <summary>
    /// A writer gets pages that were freed ahead in scattered order. Its disk requests are then half as large, and
    /// their interrupts cost jobs more than a steered kswapd does. Under a limit the writer would stall instead.
    /// </summary>
    public bool IsBesideWriter => Memory.Id.Kind != PoolKind.Group && Flow.HasWriter && !WouldSpillToGpu;
}
