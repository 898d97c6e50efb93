using System.Runtime.CompilerServices;

namespace Pagetide.Core.Streams;

/// <summary>
/// The controller's side of the files backend: adds up what the workers did, and writes their orders.
/// </summary>
internal sealed class FilesDirector
{
    /// <summary>Workers report less often than the controller ticks.</summary>
    private static readonly TimeSpan SharedFor = TimeSpan.FromMilliseconds(250);

    private readonly UnexplainedGrowth _unexplained = new();
    private readonly ConditionalWeakTable<Pool, Droppers> _droppers = [];
    private int _activeQueues;

    public StreamCounts Total { get; private set; }

    public FileUsage Usage { get; private set; }

    public void Account(Sample sample, PoolSet pools)
    {
        (Usage, StreamCounts all) = (default, default);
        foreach (MountSummary mount in sample.Mounts)
        {
            Usage += mount.Usage;
            foreach ((string path, StreamCounts counts) in mount.Counts)
            {
                all += counts;
                for (Group? group = sample.Groups.Nearest(path); group is not null; group = group.Parent)
                {
                    group.Streams += counts;
                }
            }
        }

        foreach (Pool pool in pools.Each)
        {
            pool.Streams = new(AgedBytes: pool.IsNode ? 0 : TakeAged(pool, sample));
        }

        Total += pools.AllNodes.Streams = all with { AgedBytes = TakeAged(pools.AllNodes, sample) };
    }

    public ScanNeed Direct(Sample sample, PoolSet pools, Settings settings, bool isUnderIo, StreamDirectives directives)
    {
        _unexplained.Update(sample.Time, pools.AllNodes.Flow, pools.AllNodes.Streams.ArrivedBytes);
        directives.Begin(settings, sample.UnhurriedPace, Usage, _unexplained.Bytes, sample.Groups.Rules);
        Decision nodes = new(default);
        foreach (Pool pool in pools.Each)
        {
            if (!pool.IsNode)
            {
                directives.Pools.Add(ForGroup(pool, settings));
            }
            else if (!pool.Memory.IsGpu)
            {
                // The kernel is asked for a little at a time, and a worker for all that is lacking.
                nodes = nodes with
                {
                    ShortBytes = nodes.ShortBytes + Math.Max(pool.Decision.ShortBytes, pool.Decision.ReclaimBytes),
                    IsUrgent = nodes.IsUrgent || pool.Decision.IsUrgent,
                    DropsBehind = nodes.DropsBehind || pool.Decision.DropsBehind,
                };
            }
        }

        directives.Pools.Add(DirectiveFor(pools.AllNodes, nodes));
        return ScanNeedOf(sample, isUnderIo, directives);
    }

    private long TakeAged(Pool pool, Sample sample)
    {
        (long agedBytes, int mounts) = (0, 0);
        foreach (MountSummary mount in sample.Mounts)
        {
            mounts += mount.AgedBytes.TryGetValue(pool.Id, out long bytes) ? 1 : 0;
            agedBytes += bytes;
        }

        Droppers droppers = _droppers.GetOrCreateValue(pool);
        if (mounts >= droppers.Mounts || sample.Time - droppers.At > SharedFor)
        {
            (droppers.Mounts, droppers.At) = (Math.Max(1, mounts), sample.Time);
        }

        return agedBytes;
    }

    private PoolDirective ForGroup(Pool pool, Settings settings)
    {
        (PoolSample memory, Decision decision) = (pool.Memory, pool.Decision);
        PoolDirective limit = DirectiveFor(pool, decision);
        return limit with
        {
            CapacityBytes = memory.IsCapTighter ? memory.CapBytes ?? long.MaxValue : limit.CapacityBytes,
            IsActive = limit.IsActive || (memory.IsCapTighter && pool.Flow.IsGrowing),
            DropsBehind = limit.DropsBehind && !memory.IsCapTighter,
            HasQueue = limit.HasQueue && memory.TotalBytes > 0 && decision.Reason.Code != ReasonCode.Excluded,
            FollowsOutput = settings.Tuning.Writeback,
            WritebackBytes = decision.WritebackBytes,
            HasCap = memory.CapBytes is not null,
            ExcessBytes = memory.CapBytes is not null && pool.Layer == Layer.Files
                ? decision.ExcessBytes / _droppers.GetOrCreateValue(pool).Mounts
                : null,
        };
    }

    private PoolDirective DirectiveFor(Pool pool, in Decision decision) =>
        new(pool.Id, PoolSample.WithUnseen(pool.Memory.CapacityBytes))
        {
            IsActive = pool.Flow.IsActive,
            BytesPerSecond = pool.Flow.BytesPerSecond,
            InflowBytes = pool.Flow.TotalGrownBytes,
            IsRereading = decision.Reason.Code == ReasonCode.Refaults,
            DropsBehind = decision.DropsBehind,
            HasQueue = pool.Layer == Layer.Files,
            ClockBytes = pool.Flow.TotalAgedBytes,
            NewDueBytes = pool.Flow.TotalAgedBytes + pool.Memory.ColdBytes,
            ShortBytes = pool.Layer == Layer.Files ? decision.ShortBytes : 0,
            DropBytes = pool.Layer == Layer.Files ? decision.ShortBytes / _droppers.GetOrCreateValue(pool).Mounts : 0,
            IsKernelEvicting = pool.Flow.Last.KernelReclaimed && decision.IsUrgent,
        };

    private ScanNeed ScanNeedOf(Sample sample, bool isUnderIo, StreamDirectives directives)
    {
        (int queues, bool sweeps) = (0, false);
        foreach (PoolDirective pool in directives.Pools)
        {
            queues += pool.IsActive && (pool.HasQueue || pool.ExcessBytes is not null) ? 1 : 0;
            sweeps |= pool.IsActive && pool.ExcessBytes is not null;
        }

        // A cap and read-once have to know every file that a job uses, however slowly.
        (bool hasNewQueue, _activeQueues) = (queues > _activeQueues, queues);
        FileScope scope = directives.Scope;
        bool followsSlowIo =
            scope.HasReadOnce || directives.Pools.Exists(static pool => pool is { HasCap: true, IsActive: true });
        return hasNewQueue && scope.FollowsFiles ? ScanNeed.Starting
            : !isUnderIo ? (followsSlowIo ? ScanNeed.Explained : ScanNeed.None)
            : _unexplained.IsExplained && sample.Machine?.CountsLimits == true && !sweeps ? ScanNeed.Explained
            : scope.HasReadOnce || (queues > 0 && scope.FollowsFiles) ? ScanNeed.Unobserved
            : ScanNeed.Unexplained;
    }

    /// <summary>How many mounts have lately had files to drop for one pool, and so share what it lacks.</summary>
    private sealed class Droppers
    {
        public int Mounts { get; set; } = 1;

        public TimeSpan At { get; set; }
    }
}
