namespace Pagetide.Core.Policies;

/// <summary>Holds one cgroup's cache under its cap, whatever the policy.</summary>
internal sealed class CacheCap
{
    public const string Expected = "a size of at least 1M, or a share of the memory limit, such as \"2G\" or \"25%\"";

    public const int MaxEntries = 1024;

    /// <summary>A job may come back to its data once or twice without the cap being wrong.</summary>
    private const int TurnoversRereadAtMost = 2;

    /// <summary>What cannot be freed leaves the clean cache at least this part of the cap.</summary>
    private const int KeptPart = 4;

    /// <summary>One that was over so lately is still growing, and readahead comes in bursts.</summary>
    private static readonly TimeSpan GrowingFor = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan UnmetAfter = TimeSpan.FromSeconds(1);

    private TimeSpan? _overAt;
    private TimeSpan? _farOverSince;
    private Counter _evicted;

    /// <summary>Through the kernel. The files backend counts its own.</summary>
    public long FreedBytes { get; private set; }

    /// <summary>Up to what it has freed.</summary>
    public long RereadBytes { get; private set; }

    public static bool TryParse(string text, out Amount amount) =>
        Amount.TryParse(text.Trim(), out amount) && (amount.Bytes >= Units.MiB || amount.Percent > 0);

    /// <summary>It aims a little under the cap, so that each request is worth its call.</summary>
    public static long ExcessBytes(in PoolSample memory, bool isGrowing = false)
    {
        long capBytes = memory.CapBytes ?? long.MaxValue;
        long overBytes = memory.CappedBytes - capBytes - (IsProtected(memory) ? memory.ProtectedBytes : 0);
        long excessBytes = overBytes + (capBytes / 16);
        return overBytes > 0 || (isGrowing && excessBytes >= Units.MiB) ? excessBytes : 0;
    }

    /// <summary>A request that meets only dirty or protected pages frees nothing, and interrupts every CPU.</summary>
    public static long RequestBytes(in PoolSample memory, long excessBytes)
    {
        // Output that alone exceeds the cap must not cost a job its program and its hot input too.
        long keptBytes = Math.Min(memory.UncleanBytes, memory.CapBytes / KeptPart ?? 0);
        long cleanBytes = (memory.CappedBytes - memory.UncleanBytes - memory.ProtectedBytes - keptBytes) / 4 * 3;
        long bytes = Math.Min(Math.Min(excessBytes, cleanBytes), PoolGovernor.MaxRequestBytes);
        return cleanBytes < ReclaimBudget.SmallestBytes / 2 ? 0 : bytes;
    }

    /// <summary>Why the group is over its cap.</summary>
    public static string WhyOver(in PoolSample memory, Layer layer) =>
        IsProtected(memory) ? $"memory.min or memory.low protects {Units.FormatSize(memory.ProtectedBytes)} of it"
        : 2 * memory.UncleanBytes > memory.CappedBytes - memory.CapBytes ? "its output has yet to reach the disk"
        : layer == Layer.None ? "no backend can free it"
        : layer == Layer.Kernel ? "the rest is in use, or comes in as fast as it is freed"
        : "the files backend cannot drop mapped files, dentries, inodes, or files that it has not seen";

    /// <summary>Returns what the last tick has added to the two counts.</summary>
    public (long FreedBytes, long RereadBytes) Account(Pool pool)
    {
        long freedBytes = _evicted.Rise(pool.EvictedBytes);
        freedBytes = pool.Memory.IsCapTighter ? freedBytes : 0;
        long rereadBytes = Math.Min(pool.Flow.ReturnedBytes, FreedBytes + freedBytes - RereadBytes);
        (FreedBytes, RereadBytes) = (FreedBytes + freedBytes, RereadBytes + rereadBytes);
        return (freedBytes, rereadBytes);
    }

    public bool IsTooSmall(Pool pool) =>
        Math.Min(RereadBytes, pool.Flow.RecentRereadBytes) > TurnoversRereadAtMost * pool.Memory.CapBytes;

    public bool IsUnmet(in PoolSample memory, TimeSpan now) =>
        memory.CappedBytes > memory.CapBytes && now - _farOverSince >= UnmetAfter;

    /// <summary>The pool is to have the least that its limit and its cap allow.</summary>
    /// <param name="freesSlab">The pool's layer can free dentries and inodes, and has not just failed to.</param>
    public Decision Decide(in Decision forLimit, in PoolSample memory, bool freesSlab, TimeSpan now)
    {
        long capBytes = memory.CapBytes ?? long.MaxValue;
        _overAt = memory.CappedBytes > capBytes ? now : _overAt;
        _farOverSince = memory.CappedBytes - (capBytes / 10) - Units.MiB > capBytes ? _farOverSince ?? now : null;

        long excessBytes = ExcessBytes(memory, isGrowing: now - _overAt < GrowingFor);
        excessBytes = freesSlab ? excessBytes : Math.Clamp(memory.CacheBytes - (capBytes / KeptPart), 0, excessBytes);
        long requestBytes = RequestBytes(memory, excessBytes);
        Reason reason = requestBytes > 0 ? new(ReasonCode.OverCap, memory.CappedBytes, capBytes)
            : excessBytes > 0 && memory.UncleanBytes > 0 ? new ReclaimBudget(memory, default).OnlyDirty
            : default;
        return forLimit with
        {
            Reason = reason.Code > forLimit.Reason.Code ? reason : forLimit.Reason,
            ReclaimBytes = Math.Max(forLimit.ReclaimBytes, requestBytes),
            ExcessBytes = excessBytes,
            WritebackBytes = Math.Max(
                forLimit.WritebackBytes,
                memory.CappedBytes > capBytes / 2 ? PoolGovernor.WritebackBytes(memory, capBytes) : 0),
        };
    }

    // Meeting the cap would leave the unprotected groups nothing, so it is applied to them alone.
    private static bool IsProtected(in PoolSample memory) => memory.ProtectedBytes > memory.CapBytes / 4 * 3;
}
