using Pagetide.Linux.Eviction;

namespace Pagetide.Cli.Reclaim;

/// <summary>What <c>reclaim</c> did.</summary>
/// <param name="Holders">Where a node fell short, what holds memory there.</param>
/// <param name="Problems">What it could not do, and why. Empty when the exit code is 0.</param>
internal sealed record ReclaimReport(
    double Seconds,
    bool DryRun,
    long HugeBlockBytes,
    NodeReport[] Nodes,
    PathEviction[] Paths,
    MemoryHolder[] Holders,
    string[] Problems)
{
    public CgroupTrim? Cgroup { get; init; }

    public IEnumerable<string> Lines()
    {
        const string Row = "{0,-5} {1,-23} {2,-23} {3,-17} {4,-16} {5}";
        static string Change<T>(T before, T after, Func<T, string> format) => $"{format(before)} -> {format(after)}";
        static string Size(long bytes) => Units.FormatSize(bytes);

        yield return string.Format(null, Row, "node", "free", "cache", "free huge pages", "method", "short");
        foreach (NodeReport node in Nodes)
        {
            (NodeMemory before, NodeMemory after) = (node.Before, node.After);
            yield return string.Format(
                null, Row, node.Id,
                Change(before.FreeBytes, after.FreeBytes, Size),
                Change(before.CacheBytes, after.CacheBytes, Size),
                Change(before.FreeHugeBlocks, after.FreeHugeBlocks, blocks => $"{blocks?.ToString() ?? "?"}"),
                node.Compacted ? $"{node.Method}, compact" : node.Method,
                node.ShortfallBytes > 0 ? Size(node.ShortfallBytes) : "-");
        }

        IEnumerable<string> holders = Holders
            .Select(holder => $"  {holder.Describe()}{(holder.Command is null ? "" : $": {holder.Command}")}")
            .Prepend("What holds the memory, and would free it:");
        foreach (string line in Paths.SelectMany(Describe).Concat(Holders.Length > 0 ? holders : []))
        {
            yield return SafeText.Escape(line, 2000);
        }

        if (Cgroup is CgroupTrim trim)
        {
            yield return SafeText.Escape(
                $"{trim.Cgroup}: cache {Change(trim.BeforeBytes, trim.AfterBytes, Size)}, of {Size(trim.LimitBytes)}",
                2000);
        }

        long wantedBytes = Nodes.Sum(node => Math.Max(0, node.TargetFreeBytes - node.After.FreeBytes ?? 0))
            + Math.Max(0, Cgroup?.AfterBytes - Cgroup?.LimitBytes ?? 0);
        yield return DryRun
            ? $"A dry run: it would have tried to free {Size(wantedBytes)}, and has freed nothing."
            : $"It took {Units.FormatDuration(TimeSpan.FromSeconds(Seconds))}.";
    }

    private static IEnumerable<string> Describe(PathEviction path)
    {
        yield return $"{path.Path}: evicted {Units.FormatSize(path.EvictedBytes)} from {path.Files} files; "
            + $"{Units.FormatSize(path.StayedBytes)} stayed"
            + (path.Skipped > 0 ? $"; {path.Skipped} links or special files skipped" : "")
            + (path.UnmeasuredFiles > 0 ? $"; {path.UnmeasuredFiles} files of other users not measured" : "");
        foreach (FileProblem file in path.Stayed)
        {
            yield return $"  {Units.FormatSize(file.StayedBytes ?? 0)} of {file.Path} stayed: {file.Cause}";
        }

        if (path.StayedFiles > path.Stayed.Length)
        {
            yield return $"  and parts of {path.StayedFiles - path.Stayed.Length} more files";
        }
    }
}

/// <param name="TargetFreeBytes">Null for a node that was not to be freed.</param>
/// <param name="Seconds">Nodes are freed together, so this is the time for all of them.</param>
internal sealed record NodeReport(
    int Id,
    long TotalBytes,
    long ReservedBytes,
    long? TargetFreeBytes,
    NodeMemory Before,
    NodeMemory After,
    string Method,
    bool Compacted,
    double Seconds,
    long ShortfallBytes,
    string? ShortfallCause);

/// <param name="FreeHugeBlocks">Null without /proc/buddyinfo.</param>
internal sealed record NodeMemory(long FreeBytes, long CacheBytes, long SlabBytes, long? FreeHugeBlocks)
{
    public static NodeMemory Of(in NodeContents node, Dictionary<int, FreeBlocks> blocks) => new(
        node.FreeBytes,
        node.CacheBytes,
        node.ReclaimableSlabBytes,
        blocks.TryGetValue(node.Id, out FreeBlocks free) ? free.HugeBlocks : null);
}
