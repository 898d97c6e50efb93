namespace Pagetide.Core.Control;

/// <summary>One tick, from a sample to directives. The daemon and the simulator both drive it.</summary>
/// <param name="policy">Replaces the policy that the settings name.</param>
internal sealed class Controller(IPolicy? policy = null)
{
    /// <summary>Where a tick is costly, polls are spaced out to keep them under this share of a CPU.</summary>
    private const double PollCpuShare = 0.02;

    /// <summary>However costly a tick is, a longer wait would outlast the headroom.</summary>
    private static readonly TimeSpan MaxSpacing = TimeSpan.FromMilliseconds(20);

    /// <summary>A read-once or capped stream is to be followed from its start, however much room there is.</summary>
    private static readonly TimeSpan ReadOncePoll = TimeSpan.FromMilliseconds(10);

    private readonly PoolSet _pools = new();
    private readonly FlowMeter _meter = new();
    private readonly AdaptivePolicy _adaptive = new();
    private readonly PaperPolicy _paper = new();
    private readonly SteeringPolicy _steering = new();
    private readonly PoolTable<Outcome> _outcomes = new(_ => new());
    private readonly List<Decision> _decisions = [];
    private Counter _kswapdRuns;

    /// <summary>The nodes and limits of the latest sample.</summary>
    public List<Pool> Pools => _pools.Each;

    public KernelReclaim Kernel { get; } = new();

    public FilesDirector Files { get; } = new();

    public Jobs.ServiceLedger Ledger { get; } = new();

    /// <summary>Data that fitted in its pool, and was read again because pagetide had evicted it.</summary>
    public long CausedRereadBytes => _adaptive.CausedRereadBytes + Files.Total.RereadOnceBytes;

    public Flow Machine => _pools.AllNodes.Flow;

    public TickResult Result { get; } = new();

    public long KswapdRunsDuringIo { get; private set; }

    public TickResult Tick(Sample sample, Settings settings)
    {
        _pools.Update(sample, settings);
        Kernel.Account(sample, Pools);
        Files.Account(sample, _pools);
        _meter.Measure(sample, _pools);
        _decisions.Clear();
        TimeSpan poll = (policy ?? (settings.Policy == PolicyKind.Paper ? _paper : _adaptive))
            .Decide(sample, _pools, settings, _decisions);

        Result.Reclaims.Clear();
        (Result.Reason, Result.IsUnderIo, Result.IsUrgent) = (default, Machine.IsActive, false);
        for (int i = 0; i < Pools.Count; i++)
        {
            Decision decision = Pools[i].Decision = Serve(Pools[i], _decisions[i], sample, settings);
            Result.IsUrgent |= decision.IsUrgent;
            Result.IsUnderIo |= Pools[i].Flow.IsActive;
            Result.Reason = decision.Reason.Code > Result.Reason.Code ? decision.Reason : Result.Reason;
        }

        Ledger.Add(sample, _pools);
        long kswapdRuns = _kswapdRuns.Rise(sample.Machine?.KswapdRuns);
        KswapdRunsDuringIo += Result.IsUnderIo ? kswapdRuns : 0;
        Result.Steering = _steering.Decide(sample, _pools.AllNodes.Memory, Machine, settings);
        Result.Scan = Files.Direct(sample, _pools, settings, Result.IsUnderIo, Result.Streams);
        Result.CanWaitForWindow = Result is { IsUnderIo: true, IsUrgent: false } && settings.ReadOncePaths.Length == 0
            && Pools.TrueForAll(static pool => !pool.Decision.OutrunsWindows);
        poll = settings.ReadOncePaths.Length + sample.Caps.Length > 0 ? Times.Min(poll, ReadOncePoll) : poll;
        Result.Poll = Times.Max(poll, Times.Min(sample.TickCost / PollCpuShare, MaxSpacing));
        return Result;
    }

    /// <summary>
    /// Asks the kernel, if that is the pool's layer. The files backend reads the decision for itself.
    /// </summary>
    private Decision Serve(Pool pool, in Decision decision, Sample sample, Settings settings)
    {
        StreamCounts streams = (pool.IsNode ? _pools.AllNodes : pool).Streams;
        bool isTaken = decision.ReclaimBytes > 0 && (settings.DryRun
            ? pool.Layer != Layer.None
            : pool.Layer == Layer.Kernel
                && KernelReclaim.TryRequest(pool, decision, sample, settings, Result.Reclaims));
        bool isSteered = pool.IsNode && Result.Steering.State is SteeringState.Steered or SteeringState.Widened;
        Reason reason = _outcomes[pool].Explain(decision, isTaken, isSteered, streams, sample.Time);
        bool isExcluded = reason.Code == ReasonCode.NoBackend && sample.IsIoExcluded;
        return decision with { Reason = isExcluded ? new(ReasonCode.Excluded) : reason };
    }
}
