namespace Pagetide.Linux.Mounts;

/// <summary>The paths that a glob names now, as raw paths. It touches nothing on a server, which could hang.</summary>
internal static class GlobPaths
{
    private const int MaxPaths = 1024;

    /// <summary>Where the search has to stop, it gives the directory that it had reached.</summary>
    public static List<string> Expand(string glob, List<Mount> mounts)
    {
        (List<string> found, List<string> stopped) = ([""], []);
        bool IsOnServer(string path) =>
            MountTable.Holding(path, mounts) is { Kind: FileSystemKind.Network or FileSystemKind.Fuse } mount
            && !MountTable.WithLayersPlaced(mount, mounts).IsLocal;
        foreach (string part in RawPath.Of(glob).Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            bool Stops(string path) => part == "**" || found.Count > MaxPaths || IsOnServer(path);
            stopped.AddRange(found.Where(Stops));
            found = [.. found.Where(path => !Stops(path))
                .SelectMany(path => Glob.IsPattern(part) ? List(path, part) : [$"{path}/{part}"])
                .Where(path => IsOnServer(path) || Exists(path))];
        }

        return [.. found.Concat(stopped).Take(MaxPaths)];
    }

    // What the user may not look at may be there all the same.
    private static bool Exists(string path) =>
        FileStatus.TryRead(RawPath.ToBytes(path + '\0'), out _) || Errno.Last == Errno.EACCES;

    private static List<string> List(string directory, string part)
    {
        List<string> paths = [];
        using DirectoryReader entries = new(Descriptor.Open(RawPath.ToBytes(directory + "/\0"), Libc.O_DIRECTORY));
        while (paths.Count <= MaxPaths && entries.MoveNext())
        {
            string name = RawPath.Of(entries.Name[..^1]);
            paths.AddRange(Glob.Matches(part, name) ? [$"{directory}/{name}"] : []);
        }

        return paths;
    }
}
