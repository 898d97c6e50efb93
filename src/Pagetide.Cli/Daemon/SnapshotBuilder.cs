namespace Pagetide.Cli.Daemon;

/// <summary>Copies the control loop's state into the one value that status, metrics and the log all print.</summary>
internal sealed class SnapshotBuilder(ControlLoop loop, KernelThreadMasks masks, string? steeringObstacle)
{
    private static readonly string StuckDetail =
        $"a request has not returned for over {Units.FormatDuration(BackendHealth.StuckAfter)}";

    private readonly TimeSpan _startedAt = Clock.Now;
    private readonly long _startTicks = ProcessStat.Read(Environment.ProcessId)?.StartTicks ?? 0;

    public DaemonSnapshot Build()
    {
        lock (loop.Gate)
        {
            TimeSpan now = Clock.Now;
            Reason reason = loop.Controller.Result.Reason;
            Placement placement = loop.Machine.Placer.Placement;
            BackendStatus[] backends = Array.ConvertAll(Enum.GetValues<BackendKind>(), Describe);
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
                Steering = SteeringStatus.Of(
                    loop.Controller.Result.Steering.State, masks.Steered, loop.Settings, steeringObstacle),
                Ticks = loop.Ticks,
                AllocatingTicks = loop.AllocatingTicks,
                CacheGrowthBytes = loop.Controller.Machine.TotalGrownBytes,
                CacheGrowthBytesPerSecond = Math.Round(loop.Controller.Machine.RecentBytesPerSecond),
                ReclaimedBytes = backends.Sum(backend => backend.ReclaimedBytes),
                WritebackStartedBytes = loop.Controller.Files.Total.WritebackBytes,
                WritebackStopped = loop.Controller.Pools.Exists(pool => pool.Decision.Reason.Code == ReasonCode.Writes),
                KswapdRuns = loop.Sample.Machine?.KswapdRuns,
                KswapdRunsDuringIo = loop.Controller.KswapdRunsDuringIo,
                DirectReclaims = loop.Sample.Machine?.DirectReclaims,
                TrackedFiles = loop.Controller.Files.Usage.FollowedFiles,
                CausedRereadBytes = loop.Controller.CausedRereadBytes,
                ReadOnceRereadBytes = loop.Controller.Files.Total.RereadOnceBytes,
                Backends = backends,
                Pools = [.. loop.Controller.Pools.Where(pool => pool.IsNode || pool.Memory.TotalBytes > 0)
                    .Select(Describe)],
                CacheLimits = new(
                    [.. loop.Sample.Groups.All.Prepend(loop.Sample.Groups.Root)
                        .Where(group => group.CapBytes is not null).Select(Describe)],
                    loop.Controller.ForCaps.FreedBytes,
                    loop.Controller.ForCaps.RereadBytes),
                StuckMounts = [.. loop.Sample.Mounts.Where(mount => mount.IsStuck).Select(mount => mount.Mount.Point)],
                WorkerFailures = loop.Machine.Failures.ToArray(),
            };
        }
    }

    private static PoolStatus Describe(Pool pool)
    {
        PoolSample sample = pool.Memory;
        return new()
        {
            Kind = pool.IsNode ? PoolStatus.NodeKind : "limit",
            Name = pool.Id.Name,
            TotalBytes = sample.TotalBytes,
            FreeBytes = sample.FreeBytes,
            HeadroomBytes = sample.HeadroomBytes,
            TargetBytes = pool.Decision.TargetBytes,
            ReclaimableBytes = pool.Decision.ReclaimableBytes,
            MappedBytes = sample.MappedBytes,
            IsTooSmall = pool.Group is not null && pool.IsLimitTooSmall,
            Reason = ReasonStatus.Of(pool.Decision.Reason),
        };
    }

    private CapStatus Describe(Group group)
    {
        (Pool? pool, PoolSample memory) = (group.Pool, GroupMemory.Of(group));
        Layer layer = pool?.Layer ?? Layers.OfGroup(memory, group.Claim is not null, loop.Sample, loop.Settings);
        memory = pool is not null && loop.Controller.Pools.Contains(pool) ? pool.Memory : memory;
        string backend = layer == Layer.None
            ? "none"
            : Settings.NameOf(layer == Layer.Kernel ? BackendKind.Cgroup : BackendKind.Files);
        return new(
            group.Path,
            group.CapBytes ?? 0,
            memory.CappedBytes,
            backend,
            pool?.Cap.FreedBytes ?? 0,
            pool?.Cap.RereadBytes ?? 0,
            pool?.Cap.IsTooSmall(pool) == true)
        {
            Problem = pool?.Cap.IsUnmet(memory, loop.Sample.Time) == true && !loop.Settings.DryRun
                ? CacheCap.WhyOver(memory, layer)
                : null,
        };
    }

    private BackendStatus Describe(BackendKind backend)
    {
        (TimeSpan now, Availability availability) = (loop.Sample.Time, loop.Machine.Probes[backend]);
        BackendHealth[] healths =
            [.. loop.Controller.Pools.SelectMany(pool => pool.Reclaimers).Where(health => health.Backend == backend)];
        (string state, string detail) =
            !loop.Settings.Allows(backend) ? (BackendStatus.Unavailable, "another backend was chosen")
            : healths.Any(health => health.StateAt(now) == BackendState.Stuck) ? (BackendStatus.Stuck, StuckDetail)
            : !availability.IsUsable ? (BackendStatus.Unavailable, availability.Detail)
            : Array.Find(healths, health => health.IsFailing(now)) is BackendHealth failing
                ? (BackendStatus.Resting, $"{failing.Error}; it will be tried again")
            : (BackendStatus.Ready, availability.Detail);
        long reclaimedBytes = backend == BackendKind.Files
            ? loop.Controller.Files.Total.DroppedBytes
            : loop.Controller.Kernel.EvictedBytes(backend);
        return new(Settings.NameOf(backend), state, detail, reclaimedBytes);
    }
}
