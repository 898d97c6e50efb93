namespace Pagetide.Core.Control;

/// <summary>Whether some settings leave pagetide anything to do.</summary>
internal static class Coverage
{
    /// <summary>Why they would free no job's cache, or null.</summary>
    /// <param name="isUsable">Whether a backend would work for the service.</param>
    /// <param name="pathsMatch">Whether any entry of <c>path</c> names something.</param>
    public static string? WhyNone(
        Settings settings, Func<BackendKind, bool> isUsable, bool pathsMatch, long memoryBytes)
    {
        BackendKind[] backends = [.. Enum.GetValues<BackendKind>().Where(settings.Allows).Where(isUsable)];
        PathFilter files = new([], settings.ExcludedPaths);
        bool followsNoFile = files.Excludes("/any")
            || (settings.Paths.Length > 0 && (!pathsMatch || settings.Paths.All(path => files.Excludes(path))));
        return backends is [] ? "the backend that it names does not work here"
            : settings.Tuning.MaxHeadroom.BytesOf(memoryBytes) < ReclaimBudget.SmallestBytes ? "max-headroom is zero"
            : memoryBytes > 0 && settings.Tuning.CacheFloor.BytesOf(memoryBytes) >= memoryBytes * 9 / 10
                ? "cache-floor covers nearly all of memory"
            : new PathFilter([], settings.ExcludedCgroups).Excludes("/any") ? "exclude-cgroup covers every job"
            : backends is [BackendKind.Files] && followsNoFile
                ? "only the files backend can work, and path and exclude-path leave it no file"
            : null;
    }
}
