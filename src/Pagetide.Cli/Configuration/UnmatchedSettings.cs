namespace Pagetide.Cli.Configuration;

/// <summary>Finds the paths, cgroups and file systems of the settings that match nothing on this node.</summary>
internal static class UnmatchedSettings
{
    /// <summary>Each as "key value".</summary>
    public static string[] Find(KernelRoot root, Settings settings)
    {
        if (settings is { Paths: [], ExcludedPaths: [], ReadOncePaths: [] }
            and { ExcludedCgroups: [], ExcludedFileSystems: [] })
        {
            return [];
        }

        List<Mount> mounts = Mount.ReadAll(Environment.ProcessId);
        IEnumerable<string> Paths(string key, string[] globs, string top = "") => globs
            .Where(glob => GlobPaths.Expand(glob, mounts, top).Paths.Count == 0)
            .Select(glob => $"{key} {glob}");
        return
        [
            .. Paths("path", settings.Paths),
            .. Paths("exclude-path", settings.ExcludedPaths),
            .. Paths("read-once", settings.ReadOncePaths),
            .. CgroupTree.Find(root, "memory") is CgroupTree tree
                ? Paths("exclude-cgroup", settings.ExcludedCgroups, tree.Directory)
                : settings.ExcludedCgroups.Select(glob => $"exclude-cgroup {glob}"),
            .. settings.ExcludedFileSystems
                .Where(glob => !mounts.Exists(mount => FileSystems.IsAmong(mount.Type, [glob])))
                .Select(glob => $"exclude-filesystem {glob}"),
        ];
    }
}
