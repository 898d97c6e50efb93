namespace Pagetide.Core.Streams;

/// <summary>
/// The controller's side of the files backend: adds up what the workers did, and writes their orders.
/// </summary>
internal sealed class FilesDirector
{
    /// <summary>Before 5.8, a job streaming at its limit moves no machine counter, and must be looked for.</summary>
    private static readonly TimeSpan BlindScanInterval = TimeSpan.FromSeconds(5);

    private readonly UnexplainedGrowth _unexplained = new();
    private TimeSpan _nextBlindScan;

    public StreamCounts Total { get; private set; }

    public FileUsage Usage { get; private set; }

    public void Account(Sample sample, PoolSet pools)
    {
        Usage = default;
        foreach (MountSummary mount in sample.Mounts)
        {
            Usage += mount.Usage;
        }

        foreach (Pool pool in pools.Each)
        {
            pool.Streams = CountsOf(pool.Id, sample);
        }

        Total += pools.AllNodes.Streams = CountsOf(PoolId.AllNodes, sample);
    }

    public ScanNeed Direct(Sample sample, PoolSet pools, Settings settings, bool isUnderIo, StreamDirectives directives)
    {
        _unexplained.Update(sample.Time, pools.AllNodes.Flow, pools.AllNodes.Streams.ArrivedBytes);
        directives.Begin(settings, sample.UnhurriedPace, Usage, _unexplained.Bytes);
        directives.Caps = sample.Caps;
        Decision nodes = new(default);
        foreach (Pool pool in pools.Each)
        {
            if (!pool.IsNode)
            {
                directives.Pools.Add(DirectiveFor(pool, pool.Decision) with
                {
                    FollowsOutput = settings.Tuning.Writeback,
                    WritebackBytes = pool.Decision.WritebackBytes,
                });
            }
            else if (!pool.Memory.IsGpu)
            {
                nodes = nodes with
                {
                    ShortBytes = nodes.ShortBytes + DropBytesOf(pool.Decision),
                    IsUrgent = nodes.IsUrgent || pool.Decision.IsUrgent,
                    DropsBehind = nodes.DropsBehind || pool.Decision.DropsBehind,
                };
            }
        }

        directives.Pools.Add(DirectiveFor(pools.AllNodes, nodes));
        return ScanNeedOf(sample, isUnderIo, directives);
    }

    private static StreamCounts CountsOf(PoolId pool, Sample sample)
    {
        StreamCounts counts = default;
        foreach (MountSummary mount in sample.Mounts)
        {
            counts += mount.Counts.GetValueOrDefault(pool);
        }

        return counts;
    }

    // The kernel is asked for a little at a time, and a worker for all that is lacking whenever it looks.
    private static long DropBytesOf(in Decision decision) =>
        decision.ShortBytes > 0 ? decision.ShortBytes : decision.ReclaimBytes;

    private static PoolDirective DirectiveFor(Pool pool, in Decision decision) =>
        new(pool.Id, PoolSample.WithUnseen(pool.Memory.CapacityBytes))
        {
            IsActive = pool.Flow.IsActive,
            BytesPerSecond = pool.Flow.BytesPerSecond,
            InflowBytes = pool.Flow.TotalGrownBytes,
            DropsBehind = decision.DropsBehind,
            HasQueue = pool.Layer == Layer.Files,
            ClockBytes = pool.Flow.TotalAgedBytes,
            NewDueBytes = pool.Flow.TotalAgedBytes + pool.Memory.ColdBytes,
            DropBytes = pool.Layer == Layer.Files ? DropBytesOf(decision) : 0,
            IsKernelEvicting = pool.Flow.Last.KernelReclaimed && decision.IsUrgent,
        };

    private ScanNeed ScanNeedOf(Sample sample, bool isUnderIo, StreamDirectives directives)
    {
        // A cap has to know every file that its job uses, however slowly.
        if (sample.Caps.Length > 0)
        {
            return isUnderIo ? ScanNeed.Unobserved : ScanNeed.Explained;
        }

        bool seesAllIo = sample.Machine?.CountsLimits == true;
        if (!isUnderIo && (seesAllIo || sample.Time < _nextBlindScan))
        {
            return directives.Scope.HasReadOnce ? ScanNeed.Explained : ScanNeed.None;
        }

        _nextBlindScan = sample.Time + BlindScanInterval;
        bool hasQueue = directives.Pools.Exists(static pool => pool.HasQueue && pool.IsActive);
        return _unexplained.IsExplained && seesAllIo ? ScanNeed.Explained
            : directives.Scope.HasReadOnce || (hasQueue && directives.Scope.FollowsFiles) ? ScanNeed.Unobserved
            : ScanNeed.Unexplained;
    }
}
