namespace Pagetide.Core.Policies;

/// <summary>The adaptive policy's decision for one pool.</summary>
internal sealed class PoolGovernor(RefaultGuard refaults)
{
    /// <summary>
    /// One to three milliseconds of reclaim: short enough to stop, or to leave a CPU that a job has taken.
    /// </summary>
    public const long MaxRequestBytes = 32 * Units.MiB;

    /// <summary>
    /// Reclaim stays within this multiple of the I/O, so a little I/O never lets a job's allocations drive it.
    /// </summary>
    private const int ReclaimPerByteOfIo = 4;

    private readonly HeadroomTarget _target = new();
    private Counter _evicted;
    private long _creditBytes;
    private bool _isBehind;

    /// <summary>Far behind, as at the start of a burst, larger requests catch up in fewer turns.</summary>
    public static long RequestBytes(long headroomBytes, long targetBytes) => Math.Clamp(
        Math.Max(targetBytes / 8, (targetBytes - headroomBytes) / 2), 2 * ReclaimBudget.SmallestBytes, MaxRequestBytes);

    /// <param name="wouldSpillToGpu">
    /// kswapd sleeps while a GPU has room, so pagetide has to take whatever kswapd would, and cannot pause for it.
    /// </param>
    public Decision Decide(Pool pool, Flow machine, Tuning tuning, bool wouldSpillToGpu, double seconds)
    {
        // A node's share of the growth is an estimate, so the machine's exact figure bounds it.
        (PoolSample sample, Flow flow) = (pool.Memory, pool.Flow);
        Flow bound = pool.IsNode ? machine : flow;
        bool isActive = flow.IsActive && bound.IsActive;
        double plannedBytesPerSecond = Math.Min(flow.BytesPerSecond, bound.BytesPerSecond);
        long targetBytes = _target.Update(sample, flow, tuning, plannedBytesPerSecond, seconds);
        if (!pool.IsNode)
        {
            refaults.Update(default(PoolTotals).With(pool), flow, seconds);
        }

        _creditBytes += (flow.GrownBytes * ReclaimPerByteOfIo) - _evicted.Rise(pool.EvictedBytes);
        _creditBytes = Math.Clamp(_creditBytes, 0, isActive ? sample.TotalBytes / 4 : MaxRequestBytes);

        ReclaimBudget budget = new(sample, tuning.CacheFloor);
        if (wouldSpillToGpu && isActive && budget.Bytes < MaxRequestBytes && sample.UncleanBytes < targetBytes)
        {
            budget = new(sample with { ColdBytes = sample.CacheBytes }, tuning.CacheFloor);
        }

        Decision decision = new(new(ReasonCode.EnoughHeadroom, sample.HeadroomBytes, targetBytes))
        {
            TargetBytes = targetBytes,
            ReclaimableBytes = budget.Bytes,
        };
        if (!isActive)
        {
            Reason noIo = Reason.NoFileIo(Math.Min(flow.RecentBytesPerSecond, bound.RecentBytesPerSecond));

            // A writer that the kernel holds to the speed of a slow disk may not count as I/O at all.
            bool isWaitingForDisk =
                sample.HeadroomBytes < 2 * targetBytes && sample.UncleanBytes > sample.CacheBytes / 2;
            Reason reason = budget.IsShortOfOtherMemory ? budget.NotCache
                : isWaitingForDisk ? budget.OnlyDirty
                : noIo;
            return decision with { Reason = reason };
        }

        // Once half the headroom is gone, all of it is won back before the pace eases.
        _isBehind = sample.HeadroomBytes < (_isBehind ? targetBytes : targetBytes / 2);
        decision = decision with
        {
            IsUrgent = _isBehind,
            DropBehind = sample.CacheBytes > budget.FloorBytes,
            Writeback = tuning.Writeback ? WritebackFor(sample, targetBytes) : WritebackNeed.None,
        };
        if (sample.HeadroomBytes >= targetBytes)
        {
            return decision;
        }

        if (refaults.IsPaused && !wouldSpillToGpu)
        {
            _target.GiveUpExtra();
            return decision with { Reason = refaults.Reason };
        }

        long bytes = Math.Min(RequestBytes(sample.HeadroomBytes, targetBytes), Math.Min(budget.Bytes, _creditBytes));
        return decision with
        {
            Reason = budget.Bytes == 0 ? budget.WhyNone : new(ReasonCode.Reclaiming, sample.HeadroomBytes, targetBytes),
            ReclaimBytes = bytes < ReclaimBudget.SmallestBytes ? 0 : bytes,
        };
    }

    // The kernel's flushers start at a tenth of the cache. Starting just short of that writes little that they would
    // have spared, and keeps them asleep. With a tenth in flight, the disk is the limit and more would only block.
    private static WritebackNeed WritebackFor(in PoolSample sample, long targetBytes) =>
        sample.HeadroomBytes >= 2 * targetBytes ? WritebackNeed.None
        : sample.WritebackBytes > sample.CapacityBytes / 10 ? WritebackNeed.None
        : sample.DirtyBytes >= sample.CapacityBytes / 14 ? WritebackNeed.Start
        : WritebackNeed.Keep;
}
