namespace Pagetide.Core.Control;

/// <summary>One tick, from a sample to directives. The daemon and the simulator both drive it.</summary>
/// <param name="policy">Replaces the policy that the settings name.</param>
internal sealed class Controller(IPolicy? policy = null)
{
    /// <summary>Where a tick is costly, polls are spaced out to keep them under this share of a CPU.</summary>
    private const double PollCpuShare = 0.02;

    private const int TargetsAheadToSearch = 5;

    /// <summary>However costly a tick is, a longer wait would outlast the headroom.</summary>
    private static readonly TimeSpan MaxSpacing = TimeSpan.FromMilliseconds(20);

    /// <summary>
    /// Requests come and go many times a second, so a pool is reported as served this long after one.
    /// </summary>
    private static readonly TimeSpan ReportServedFor = TimeSpan.FromSeconds(1);

    /// <summary>Before 5.8, a job streaming at its limit moves no machine counter, and must be looked for.</summary>
    private static readonly TimeSpan BlindScanInterval = TimeSpan.FromSeconds(5);

    /// <summary>A read-once stream is to be dropped from its start, however much room there is.</summary>
    private static readonly TimeSpan ReadOncePoll = TimeSpan.FromMilliseconds(10);

    private readonly FlowMeter _meter = new();
    private readonly AdaptivePolicy _adaptive = new();
    private readonly PaperPolicy _paper = new();
    private readonly SteeringPolicy _steering = new();
    private readonly UnexplainedGrowth _unexplained = new();
    private readonly Dictionary<PoolId, Pool> _known = [];
    private Counter _kswapdRuns;
    private TimeSpan _nextBlindScan;

    /// <summary>The pools of the latest sample.</summary>
    public List<Pool> Pools { get; } = [];

    public KernelReclaim Kernel { get; } = new();

    public DropScheduler Files { get; } = new();

    public WritebackTrial Writeback { get; } = new();

    public Flow Machine => _meter.Machine;

    public TickResult Result { get; } = new();

    public long KswapdRunsDuringIo { get; private set; }

    public TickResult Tick(Sample sample, Settings settings)
    {
        UpdatePools(sample, settings.GpuNodes);
        Kernel.Account(sample, Pools);
        _meter.Measure(sample, Pools, droppedBytes: Files.Account(sample, Pools));
        Writeback.Update(sample, Files.Total.WritebackBytes);
        TimeSpan poll = (policy ?? (settings.Policy == PolicyKind.Paper ? _paper : _adaptive))
            .Decide(sample, Pools, Machine, settings);

        Result.Reclaims.Clear();
        Result.Drops.Clear();
        Result.Streams.Begin(settings, Machine.TotalGrownBytes, Files.FileCount);
        (Result.Reason, Result.IsUnderIo, Result.IsUrgent) = (default, Machine.IsActive, false);
        (bool needsStream, bool needsNextFile) = (false, false);
        PoolTotals nodes = PoolTotals.Of(Pools);
        long chunkBytes = StreamedFile.ChunkBytesFor(nodes.CapacityBytes, sample.PageBytes);
        _unexplained.Update(sample.Time, Machine.TotalGrownBytes, Files.Total.ArrivedBytes, chunkBytes);
        foreach (Pool pool in Pools)
        {
            PoolDirective directive = DirectiveFor(pool, sample, settings, nodes.CapacityBytes);
            bool isServed = settings.DryRun || TryServe(pool, sample, settings);
            Result.Streams.Pools.Add(
                directive with { IsStarved = !isServed, Writeback = WritebackFor(directive, isServed) });
            pool.Decision = pool.Decision with { Reason = Explain(pool, isServed, sample.Time) };
            bool willNeedDrops = directive.FilesOnly && IsFilling(pool);
            needsStream |= !isServed || (willNeedDrops && (KnowsNoFile(sample) || HasNewStream(pool)));
            needsNextFile |= willNeedDrops && Files.IsBetweenFiles;
            Result.IsUrgent |= pool.Decision.IsUrgent;
            Result.IsUnderIo |= pool.Flow.IsActive;
            if (pool.Decision.Reason.Code > Result.Reason.Code)
            {
                Result.Reason = pool.Decision.Reason;
            }
        }

        long kswapdRuns = _kswapdRuns.Rise(sample.Machine?.KswapdRuns);
        KswapdRunsDuringIo += Result.IsUnderIo ? kswapdRuns : 0;
        Result.Steering = _steering.Decide(sample, nodes, Machine, settings);
        poll = settings.ReadOncePaths.Length > 0 ? Times.Min(poll, ReadOncePoll) : poll;
        Result.CanWaitForWindow = Result is { IsUnderIo: true, IsUrgent: false } && settings.ReadOncePaths.Length == 0
            && Pools.TrueForAll(static pool =>
                !pool.Flow.IsActive || ReclaimWindows.CanWait(pool.Decision.TargetBytes, pool.Flow.BytesPerSecond));
        Result.Scan = ScanNeedOf(sample, needsStream, needsNextFile);
        Result.Poll = Times.Max(poll, Times.Min(sample.TickCost / PollCpuShare, MaxSpacing));
        return Result;
    }

    private static PoolDirective DirectiveFor(Pool pool, Sample sample, Settings settings, long machineCapacityBytes)
    {
        ReclaimScope scope = KernelReclaim.BestScope(pool, sample, settings);

        // A stream can spill from node to node, but not out of its cgroup.
        return new(pool.Id, PoolSample.WithUnseen(pool.IsNode ? machineCapacityBytes : pool.Memory.CapacityBytes))
        {
            IsActive = pool.Flow.IsActive,
            IsUrgent = pool.Decision.IsUrgent,
            IsJobGrowing = pool.Decision.IsJobGrowing,
            FilesOnly = scope != ReclaimScope.Pool,
            DropBehind = pool.Decision.DropBehind && !settings.DryRun,
            Pace = sample.UnhurriedPace,
            Writeback = settings.DryRun ? WritebackNeed.None : pool.Decision.Writeback,
        };
    }

    // With nothing else to free, even young output has to be cleaned. Only a pool that is at ease can leave it all to
    // the kernel's flushers.
    private WritebackNeed WritebackFor(in PoolDirective directive, bool isServed) =>
        !isServed && directive is { Writeback: WritebackNeed.Keep, FilesOnly: true } ? WritebackNeed.Start
        : isServed && !directive.IsUrgent && Writeback.State != EarlyWriteback.On ? WritebackNeed.None
        : directive.Writeback;

    /// <summary>Small files can be dropped only if they were seen to close, so they must be found early.</summary>
    private static bool IsFilling(Pool pool) =>
        pool.Flow.IsActive && pool.Memory.HeadroomBytes < TargetsAheadToSearch * pool.Decision.TargetBytes;

    private static bool KnowsNoFile(Sample sample) =>
        sample.Mounts.TrueForAll(static mount => mount.Candidates.Count == 0 && mount.FileCount == 0);

    /// <summary>Until it is found, older data would go in its place, and that may be another job's hot file.</summary>
    private bool HasNewStream(Pool pool) => pool.Flow.IsSurging && !_unexplained.IsExplained;

    /// <summary>The policy's reason, corrected by what the backends did about it.</summary>
    private static Reason Explain(Pool pool, bool isServed, TimeSpan now)
    {
        pool.DroppedAt = pool.Streams.DroppedBytes > 0 ? now : pool.DroppedAt;
        Reason reason = pool.Decision.Reason;
        pool.Served = isServed && pool.Decision.ReclaimBytes > 0 ? (now, reason) : pool.Served;
        Reason? served = now - pool.Served?.Time < ReportServedFor ? pool.Served?.Reason : null;
        return served is { Code: ReasonCode.MakingRoom or ReasonCode.GpuCache } withoutIo ? withoutIo
            : reason.Code == ReasonCode.GpuCache ? Reason.NoFileIo(0)
            : reason.Code is not (ReasonCode.Reclaiming or ReasonCode.EnoughHeadroom or ReasonCode.MakingRoom) ? reason
            : served is not null ? reason with { Code = ReasonCode.Reclaiming }
            : now - pool.DroppedAt < ReportServedFor ? reason with { Code = ReasonCode.DroppingBehind }
            : isServed ? reason
            : reason with { Code = ReasonCode.NoBackend };
    }

    private void UpdatePools(Sample sample, in CpuSet? gpuNodes)
    {
        Pools.Clear();
        foreach (PoolSample memory in sample.Pools)
        {
            Pools.Add(_known.GetValueOrDefault(memory.Id) ?? new(memory.Id));
            Pools[^1].Memory = memory with { IsGpu = gpuNodes?.Contains(memory.Id.Node) ?? memory.IsGpu };
        }

        _known.Clear();
        foreach (Pool pool in Pools)
        {
            _known[pool.Id] = pool;
        }
    }

    /// <summary>Asks whichever backend costs least and spares most cache. False if none has anything to give.</summary>
    private bool TryServe(Pool pool, Sample sample, Settings settings) =>
        pool.Decision.ReclaimBytes == 0
        || pool.PendingDrop is not null
        || KernelReclaim.IsBusy(pool, sample.Time)
        || Files.TryRequest(pool, sample, spentOnly: true, Result.Drops)
        || KernelReclaim.TryRequest(pool, ReclaimScope.Pool, sample, settings, Result.Reclaims)
        || Files.TryRequest(pool, sample, spentOnly: false, Result.Drops)
        || (pool.Decision.AnyNode
            && KernelReclaim.TryRequest(pool, ReclaimScope.Machine, sample, settings, Result.Reclaims));

    private ScanNeed ScanNeedOf(Sample sample, bool needsStream, bool needsNextFile)
    {
        if (!Result.IsUnderIo && (sample.Machine?.CountsLimits == true || sample.Time < _nextBlindScan))
        {
            return ScanNeed.None;
        }

        _nextBlindScan = sample.Time + BlindScanInterval;
        bool isExplained = _unexplained.IsExplained && sample.Machine?.CountsLimits == true;
        return ScanNeed.Steady | (needsNextFile ? ScanNeed.NextFile : 0) | (needsStream ? ScanNeed.Urgent : 0)
            | (isExplained ? ScanNeed.Explained : 0);
    }
}
