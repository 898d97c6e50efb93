using System.Runtime.CompilerServices;

namespace Pagetide.Core.Control;

/// <summary>One tick, from a sample to directives. The daemon and the simulator both drive it.</summary>
internal sealed class Controller
{
    /// <summary>Where a tick is costly, polls are spaced out to keep them under this share of a CPU.</summary>
    private const double PollCpuShare = 0.02;

    /// <summary>A small headroom needs quick polls, and there they cost no job anything.</summary>
    private const double PollSpareCpuShare = 0.1;

    /// <summary>However costly a tick is, a longer wait would outlast the headroom.</summary>
    private static readonly TimeSpan MaxSpacing = TimeSpan.FromMilliseconds(20);

    /// <summary>A read-once stream is to be followed from its start, however much room there is.</summary>
    private static readonly TimeSpan ReadOncePoll = TimeSpan.FromMilliseconds(10);

    /// <summary>For a capped group that is doing I/O: readahead brings in 100 ms of a slow reader's at once.</summary>
    private static readonly TimeSpan CapPoll = ReadSchedule.ForPool;

    private readonly PoolSet _pools = new();
    private readonly FlowMeter _meter = new();
    private readonly AdaptivePolicy _adaptive = new();
    private readonly PaperPolicy _paper = new();
    private readonly SteeringPolicy _steering = new();
    private readonly ConditionalWeakTable<Pool, Outcome> _outcomes = [];
    private readonly List<Decision> _decisions = [];
    private Counter _kswapdRuns;

    /// <summary>The nodes and busy groups of the latest sample.</summary>
    public List<Pool> Pools => _pools.Each;

    public KernelReclaim Kernel { get; } = new();

    public FilesDirector Files { get; } = new();

    /// <summary>What the kernel has freed for caps, and how much of that was read again.</summary>
    public (long FreedBytes, long RereadBytes) ForCaps { get; private set; }

    /// <summary>Data that fitted in its pool, and was read again because pagetide had evicted it.</summary>
    public long CausedRereadBytes => _adaptive.CausedRereadBytes + Files.Total.RereadOnceBytes;

    public Flow Machine => _pools.AllNodes.Flow;

    public TickResult Result { get; } = new();

    public long KswapdRunsDuringIo { get; private set; }

    public TickResult Tick(Sample sample, Settings settings)
    {
        _pools.Update(sample, settings);
        (long OnNodes, long InGroups) freedBytes = Kernel.Account(sample, Pools);
        Files.Account(sample, _pools);
        _meter.Measure(sample, _pools.AllNodes, freedBytes);
        Result.Surveys.Clear();
        foreach (Group group in sample.Groups.Awake)
        {
            if (group.Surveys.TryBegin(group, sample.Time))
            {
                Result.Surveys.Add(group.Path);
            }
        }

        _decisions.Clear();
        IPolicy policy = settings.Policy == PolicyKind.Paper ? _paper : _adaptive;
        TimeSpan poll = Times.Min(policy.Decide(sample, _pools, settings, _decisions), sample.Groups.Poll);
        Result.Reclaims.Clear();
        (Result.Reason, Result.IsUnderIo, Result.IsUrgent) = (default, Machine.IsActive, false);
        for (int i = 0; i < Pools.Count; i++)
        {
            Pool pool = Pools[i];
            Decision decision =
                pool.Decision = Serve(pool, WithCap(pool, _decisions[i], sample.Time), sample, settings);
            Result.IsUrgent |= decision.IsUrgent;
            Result.IsUnderIo |= pool.Flow.IsActive;
            Result.Reason = decision.Reason.Code > Result.Reason.Code ? decision.Reason : Result.Reason;
            poll = pool.Memory.CapBytes is not null && pool.Flow.IsGrowing ? Times.Min(poll, CapPoll) : poll;
        }

        UpdateAccounts(sample, settings, freedBytes.OnNodes);
        long kswapdRuns = _kswapdRuns.Rise(sample.Machine?.KswapdRuns);
        KswapdRunsDuringIo += Result.IsUnderIo ? kswapdRuns : 0;
        Result.Steering = _steering.Decide(sample, _pools.AllNodes.Memory, Machine, settings);
        Result.Scan = Files.Direct(sample, _pools, settings, Result.IsUnderIo, Result.Streams);
        poll = sample.Groups.Rules.CapCount > 0 ? Times.Min(poll, settings.Tuning.RestInterval) : poll;
        poll = settings.ReadOncePaths.Length > 0 ? Times.Min(poll, ReadOncePoll) : poll;
        double cpuShare = sample.Placement.IsSpare ? PollSpareCpuShare : PollCpuShare;
        Result.Poll = Times.Max(poll, Times.Min(sample.TickCost / cpuShare, MaxSpacing));
        return Result;
    }

    private Decision WithCap(Pool pool, in Decision decision, TimeSpan now)
    {
        if (pool.Memory.CapBytes is null)
        {
            return decision;
        }

        (long freedBytes, long rereadBytes) = pool.Cap.Account(pool);
        ForCaps = (ForCaps.FreedBytes + freedBytes, ForCaps.RereadBytes + rereadBytes);
        BackendHealth health = pool.Reclaimers[(int)BackendKind.Cgroup];
        if (pool.Flow.IsActive)
        {
            health.ShortenRest(now);
        }

        bool freesSlab = pool.Layer == Layer.Kernel && !health.IsFailing(now);
        return pool.Cap.Decide(decision, pool.Memory, freesSlab, now);
    }

    private void UpdateAccounts(Sample sample, Settings settings, long freedOnNodesBytes)
    {
        ReasonCode onNodes = default;
        foreach (Pool pool in Pools)
        {
            ReasonCode code = pool.Decision.Reason.Code;
            onNodes = pool.IsNode && code > onNodes ? code : onNodes;
            for (Group? group = pool.Group?.Payer; group is not null; group = group.Parent)
            {
                group.Account.NoteReason(code);
            }
        }

        foreach (Group group in sample.Groups.Awake)
        {
            double share = Math.Min(1, group.Flow.BytesPerSecond / Math.Max(1, Machine.BytesPerSecond));
            group.Account.Add(group, onNodes, (long)(share * freedOnNodesBytes), settings.Mode);
        }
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
        Reason reason = _outcomes.GetOrCreateValue(pool).Explain(decision, isTaken, isSteered, streams, sample.Time);
        bool isExcluded = reason.Code == ReasonCode.NoBackend && sample.IsIoExcluded;
        return decision with { Reason = isExcluded ? new(ReasonCode.Excluded) : reason };
    }
}
