namespace Pagetide.Tests.Status;

/// <summary>Statuses for a test to change with <c>with</c>.</summary>
internal static class ExampleStatus
{
    private const long GiB = 1L << 30;

    public static DaemonSnapshot Daemon(ReasonCode code = ReasonCode.Reclaiming)
    {
        Reason reason = new(code, GiB, 2 * GiB);
        PoolStatus node = new()
        {
            Kind = PoolStatus.NodeKind,
            Name = "0",
            TotalBytes = 40 * GiB,
            FreeBytes = 10 * GiB,
            HeadroomBytes = 6 * GiB,
            TargetBytes = 2 * GiB,
            ReclaimableBytes = 15 * GiB,
            Reason = ReasonStatus.Of(reason),
        };
        return new()
        {
            Pid = 812,
            Version = "1.2.3",
            UpdatedUnixSeconds = 1_900_000_000.5,
            UptimeSeconds = 600,
            Policy = "adaptive",
            Acting = reason.IsActing,
            HeldBack = reason.IsHeldBack,
            Reason = node.Reason,
            Cpus = "0-1",
            CpuCount = 2,
            SpareCpu = true,
            CacheGrowthBytesPerSecond = GiB,
            ReclaimedBytes = 3 * GiB,
            KswapdRuns = 7,
            Backends =
            [
                new("node", BackendStatus.Ready, "it works", 3 * GiB),
                new("cgroup", BackendStatus.Unavailable, "too old", 0),
            ],
            Pools = [node, node with { Kind = "limit", Name = "/jobs/7" }],
            StuckMounts = [],
        };
    }

    public static StatusReport Report(DaemonSnapshot daemon) => new(
        4096,
        [new(0, "0-7", 40 * GiB, 10 * GiB, 4 * GiB, 6 * GiB, 20 * GiB, 0, 15 * GiB)],
        new(GiB, [new("sda", "disk", GiB, 0, 1 << 20, 0)]),
        new(7, 0, GiB, 2, 0),
        daemon,
        []);
}
