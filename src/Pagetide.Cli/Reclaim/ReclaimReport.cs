using Pagetide.Linux.Eviction;

namespace Pagetide.Cli.Reclaim;

/// <summary>What <c>reclaim</c> did.</summary>
/// <param name="Problems">What it could not do, and why. Empty when the exit code is 0.</param>
internal sealed record ReclaimReport(
    double Seconds, long HugeBlockBytes, NodeReport[] Nodes, PathEviction[] Paths, string[] Problems)
{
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

        foreach (string line in Paths.SelectMany(Describe))
        {
            yield return SafeText.Escape(line, 2000);
        }

        yield return $"It took {Units.FormatDuration(TimeSpan.FromSeconds(Seconds))}.";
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
    long? TargetFreeBytes,
    NodeMemory Before,
    NodeMemory After,
    string Method,
    bool Compacted,
    double Seconds,
    long ShortfallBytes,
    string? ShortfallCause);

/// <param name="FreeHugeBlocks">Null without /proc/buddyinfo.</param>
internal sealed record NodeMemory(long FreeBytes, long CacheBytes, long? FreeHugeBlocks)
{
    /// <summary>The nodes that have memory, with their sizes.</summary>
    public static Dictionary<int, (long TotalBytes, NodeMemory Memory)> ReadAll()
    {
        var blocks = BuddyInfo.Read(KernelRoot.Live, Environment.SystemPageSize);
        return NodeFigures.Read(KernelRoot.Live, Environment.SystemPageSize, [])
            .Where(node => node.TotalBytes > 0)
            .ToDictionary(node => node.Id, node => (node.TotalBytes ?? 0, new NodeMemory(
                node.FreeBytes ?? 0,
                node.CacheBytes ?? 0,
                blocks.TryGetValue(node.Id, out FreeBlocks free) ? free.HugeBlocks : null)));
    }
}
