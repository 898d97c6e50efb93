using Pagetide.Core.Text;

namespace Pagetide.Cli.Status;

/// <summary>The status for people. Each line is escaped whole, since names of mounts and cgroups are anyone's.</summary>
internal static class StatusText
{
    private const int MostSources = 8;

    public static IEnumerable<string> Lines(StatusReport report) =>
        ((IEnumerable<string>)[.. DaemonLines(report.Daemon), "", .. MemoryLines(report), "", .. ActivityLines(report), .. report.Notes.Select(note => Row("note", note))])
            .Select(line => SafeText.Escape(line, maxLength: 500));

    public static string Size(long? bytes) => bytes is long known ? Units.FormatSize(known) : "unknown";

    public static string Rate(double? bytesPerSecond) => bytesPerSecond is double known ? Units.FormatRate(known) : "unknown";

    public static string Headline(DaemonStatus? daemon) =>
        daemon is null ? "not acting: no daemon is running"
        : $"{(!daemon.Acting ? "not acting" : daemon.DryRun ? "would act (dry run)" : "acting")}: {daemon.Reason.Text}";

    private static string Row(string label, string text) => $"{label,-9} {text}";

    private static IEnumerable<string> DaemonLines(DaemonStatus? daemon)
    {
        yield return Row("state", Headline(daemon));
        if (daemon is null)
        {
            yield break;
        }

        string uptime = Units.FormatDuration(TimeSpan.FromSeconds(Math.Clamp(daemon.UptimeSeconds, 0, int.MaxValue)));
        yield return Row("daemon", $"pid {daemon.Pid}, up {uptime}, {daemon.Policy} policy, on CPU {daemon.Cpus}{(daemon.SpareCpu ? "" : " (no spare CPU)")}");
        yield return Row("freed", Size(daemon.ReclaimedBytes) + (daemon.WritebackStartedBytes > 0 ? $"; wrote back {Size(daemon.WritebackStartedBytes)} early" : ""));
        foreach (BackendStatus backend in daemon.Backends)
        {
            string freed = backend.State == BackendStatus.Ready || backend.ReclaimedBytes > 0 ? $", freed {Size(backend.ReclaimedBytes)}" : "";
            yield return Row("  " + backend.Name, backend.State + freed + (backend.State == BackendStatus.Ready ? "" : $": {backend.Detail}"));
        }

        foreach (string mount in daemon.StuckMounts)
        {
            yield return Row("stuck", $"{mount} does not answer; other mounts stay protected");
        }
    }

    private static IEnumerable<string> MemoryLines(StatusReport report)
    {
        static string Columns(string name, params string[] cells) => Row(name, string.Concat(cells.Select(cell => $"{cell,-12}")).TrimEnd());
        yield return Columns("", "total", "free", "headroom", "target", "reclaimable");
        foreach (NodeStatus node in report.Nodes)
        {
            PoolStatus? pool = report.Daemon?.Pools.FirstOrDefault(pool => pool.Kind == PoolStatus.NodeKind && pool.Name == $"{node.Id}");
            yield return Columns($"node {node.Id}", Size(node.TotalBytes), Size(node.FreeBytes), Size(node.HeadroomBytes), pool is null ? "-" : Size(pool.TargetBytes), Size(node.ReclaimableBytes));
        }

        foreach (PoolStatus limit in report.Daemon?.Pools.Where(pool => pool.Kind != PoolStatus.NodeKind) ?? [])
        {
            yield return Columns("limit", Size(limit.TotalBytes), Size(limit.FreeBytes), Size(limit.HeadroomBytes), Size(limit.TargetBytes), Size(limit.ReclaimableBytes), limit.Name);
        }
    }

    private static IEnumerable<string> ActivityLines(StatusReport report)
    {
        KswapdStatus kswapd = report.Kswapd;
        string now = kswapd.RunsPerSecond is double rate ? $"{rate:0} runs a second now; " : "";
        yield return Row("kswapd", kswapd.Runs is null ? "unknown" : $"{now}{kswapd.Runs} runs and {kswapd.DirectReclaims?.ToString() ?? "an unknown number of"} direct reclaims since boot");
        yield return Row("file I/O", report.Io.CacheGrowthBytesPerSecond is null ? "rate unknown" : $"the cache is growing by {Rate(report.Io.CacheGrowthBytesPerSecond)}");
        foreach (SourceStatus source in report.Io.Sources.Where(source => source.ReadBytes > 0 || source.WrittenBytes > 0)
            .OrderByDescending(source => source.ReadBytesPerSecond + source.WrittenBytesPerSecond ?? source.ReadBytes).Take(MostSources))
        {
            yield return Row("", $"{source.Name} ({source.Kind}): " + (source.ReadBytesPerSecond is null
                ? $"read {Size(source.ReadBytes)} and wrote {Size(source.WrittenBytes)} in all"
                : $"reading {Rate(source.ReadBytesPerSecond)}, writing {Rate(source.WrittenBytesPerSecond)}"));
        }
    }
}
