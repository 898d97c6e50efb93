namespace Pagetide.Core.Discovery;

/// <summary>A file's path in two mount namespaces, which differ in a container. See <see cref="RawPath"/>.</summary>
/// <param name="Seen">As the job sees it.</param>
/// <param name="Own">As pagetide sees it, or null if its file system is not mounted there.</param>
/// <param name="Process">A process under whose root <paramref name="Seen"/> can be found.</param>
internal sealed record FileName(string Seen, string? Own, int Process)
{
    /// <summary>The same for all who reach the file by one path of pagetide's.</summary>
    public string Key => Own ?? Seen;

    public string Leaf => Seen[(Seen.LastIndexOf('/') + 1)..];

    /// <summary>Null for a name in the root directory.</summary>
    public FileName? Parent =>
        ParentOf(Seen) is string seen ? new(seen, Own is null ? null : ParentOf(Own), Process) : null;

    /// <summary>Libraries are mapped, and dropping a mapped page interrupts every CPU.</summary>
    public bool IsLibrary => Seen.EndsWith(".so", StringComparison.Ordinal) || Leaf.Contains(".so.");

    /// <summary>Works out pagetide's own path from the mount that the job uses, and pagetide's mounts.</summary>
    public static FileName Of(string seen, int process, Mount mount, IEnumerable<Mount> ownMounts)
    {
        string inFileSystem = Rebase(seen, mount.RawPoint, mount.RawRoot);
        Mount? own = ownMounts.Where(own => own.Device == mount.Device && PathFilter.IsUnder(inFileSystem, own.RawRoot))
            .MinBy(own => own.Id == mount.Id || (own.RawPoint, own.RawRoot) == (mount.RawPoint, mount.RawRoot)
                ? 0
                : own.RawRoot.Length);
        bool isKnown = own is not null && PathFilter.IsUnder(seen, mount.RawPoint);
        return new(seen, isKnown ? Rebase(inFileSystem, own!.RawRoot, own.RawPoint) : null, process);
    }

    public FileName Child(string name) => new($"{Seen}/{name}", Own is null ? null : $"{Own}/{name}", Process);

    private static string? ParentOf(string path) => path.LastIndexOf('/') is int end and > 0 ? path[..end] : null;

    private static string Rebase(string path, string from, string to) =>
        PathFilter.IsUnder(path, from) ? to.TrimEnd('/') + path[from.TrimEnd('/').Length..] : path;
}
