namespace Pagetide.Cli.Configuration;

/// <summary>Finds the paths, cgroups and file systems of the settings that match nothing on this node.</summary>
internal static class UnmatchedSettings
{
    /// <summary>Each as "key value".</summary>
    public static string[] Find(KernelRoot root, Settings settings)
    {
        if (settings is { Paths: [], ExcludedPaths: [], ReadOncePaths: [] }
            and { ExcludedCgroups: [], ExcludedFileSystems: [], CacheLimits: [] })
        {
            return [];
        }

        (List<Mount> mounts, CgroupTree? tree) =
            (Mount.ReadAll(Environment.ProcessId), CgroupTree.Find(root, "memory"));
        IEnumerable<string> Paths(string key, string[] globs, string top = "") => globs
            .Where(glob => GlobPaths.Expand(glob, mounts, top).Paths.Count == 0)
            .Select(glob => $"{key} {glob}");
        return
        [
            .. Paths("path", settings.Paths),
            .. Paths("exclude-path", settings.ExcludedPaths),
            .. Paths("read-once", settings.ReadOncePaths),
            .. settings.CacheLimits.Where(limit => tree is null || CappedCgroup.Find(tree, limit.Glob).Count == 0)
                .Select(limit => $"cache-limit {limit.Glob}"),
            .. tree is not null
                ? Paths("exclude-cgroup", settings.ExcludedCgroups, tree.Directory)
                : settings.ExcludedCgroups.Select(glob => $"exclude-cgroup {glob}"),
            .. settings.ExcludedFileSystems
                .Where(glob => !mounts.Exists(mount => FileSystems.IsAmong(mount.Type, [glob])))
                .Select(glob => $"exclude-filesystem {glob}"),
        ];
    }
}
