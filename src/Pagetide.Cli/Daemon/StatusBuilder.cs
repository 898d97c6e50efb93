using Pagetide.Cli.Configuration;
using Pagetide.Cli.Status;
using Pagetide.Core.Backends;
using Pagetide.Core.Cpus;
using Pagetide.Core.Policies;
using Pagetide.Core.Sampling;
using Pagetide.Core.Text;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Reclaim;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Daemon;

/// <summary>Copies the control loop's state into the one value that status, metrics and the log all print.</summary>
internal sealed class StatusBuilder(ControlLoop loop)
{
    private readonly TimeSpan _startedAt = Clock.Now;
    private readonly long _startTicks = ProcessStat.Read(Environment.ProcessId)?.StartTicks ?? 0;

    public DaemonStatus Build()
    {
        lock (loop.Gate)
        {
            TimeSpan now = Clock.Now;
            Reason reason = loop.Controller.Reason;
            Placement placement = loop.Machine.Steering.Placement;
            BackendStatus[] backends = Array.ConvertAll(loop.Machine.Backends, backend => Describe(backend, now));
            return new()
            {
                Pid = Environment.ProcessId,
                StartTicks = _startTicks,
                Version = BuildInfo.Version,
                UpdatedUnixSeconds = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() / 1000.0,
                UptimeSeconds = Math.Round((now - _startedAt).TotalSeconds, 1),
                Policy = loop.Settings.PolicyName,
                DryRun = loop.Settings.DryRun,
                Acting = reason.IsActing,
                HeldBack = reason.IsHeldBack,
                Reason = ReasonStatus.Of(reason),
                Cpus = placement.Cpus.ToString(),
                CpuCount = placement.Cpus.Count,
                SpareCpu = placement.IsSpare,
                Ticks = loop.Ticks,
                AllocatingTicks = loop.AllocatingTicks,
                CacheGrowthBytes = loop.Controller.Machine.TotalGrownBytes,
                CacheGrowthBytesPerSecond = Math.Round(loop.Controller.Machine.RecentBytesPerSecond),
                ReclaimedBytes = backends.Sum(backend => backend.ReclaimedBytes),
                WritebackStartedBytes = loop.Machine.Streams.WritebackBytes,
                KswapdRuns = loop.Sample.Machine?.KswapdRuns,
                KswapdRunsDuringIo = loop.KswapdRunsDuringIo,
                DirectReclaims = loop.Sample.Machine?.DirectReclaims,
                TrackedFiles = loop.Machine.Sources.FileCount,
                Backends = backends,
                Pools = [.. loop.Sample.Pools.Where(pool => pool.Sample is not null).Select(Describe)],
                StuckMounts = [.. loop.Machine.Sources.StuckLanes(now).Select(lane => lane.Mount.Point).Distinct()],
            };
        }
    }

    private static PoolStatus Describe(Pool pool)
    {
        PoolSample sample = pool.Sample.GetValueOrDefault();
        return new()
        {
            Kind = pool.Kind == PoolKind.Node ? PoolStatus.NodeKind : "limit",
            Name = pool.Name,
            TotalBytes = sample.TotalBytes,
            FreeBytes = sample.FreeBytes,
            HeadroomBytes = sample.HeadroomBytes,
            TargetBytes = pool.Decision.TargetBytes,
            ReclaimableBytes = pool.Decision.ReclaimableBytes,
            MappedBytes = sample.MappedBytes,
            Reason = ReasonStatus.Of(pool.Decision.Reason),
        };
    }

    private BackendStatus Describe(IProbedBackend backend, TimeSpan now)
    {
        BackendChain chain = loop.Controller.Chain;
        Route[] routes = [.. loop.Sample.Pools.Select(pool => chain.RoutesOf(pool)[(int)backend.Kind])];
        (string state, string detail) = backend switch
        {
            { IsChosen: false } => (BackendStatus.Unavailable, "another backend was chosen"),
            _ when Array.Exists(routes, route => route.HealthAt(now) == Health.Stuck) => (
                BackendStatus.Stuck,
                $"a request has not returned for over {Units.FormatDuration(Route.StuckAfter)}; "
                + "the next backend stands in"),
            { Availability.IsUsable: false } => (BackendStatus.Unavailable, backend.Availability.Detail),
            _ when Array.Find(routes, route => route.IsInTrouble(now)) is Route route =>
                (BackendStatus.Resting, $"{route.Trouble}; it will be tried again"),
            _ => (BackendStatus.Ready, backend.Availability.Detail),
        };
        long reclaimedBytes = backend.Kind == BackendKind.Files
            ? loop.Machine.Streams.DroppedBytes
            : chain.EvictedBytes(backend.Kind);
        return new(Settings.NameOf(backend.Kind), state, detail, reclaimedBytes);
    }
}
