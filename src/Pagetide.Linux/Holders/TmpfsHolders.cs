using System.Runtime.InteropServices;
using Pagetide.Linux.Eviction;

namespace Pagetide.Linux.Holders;

/// <summary>
/// What is large in one tmpfs: files, and directories of many small ones. It sees only what its user may list.
/// </summary>
internal sealed class TmpfsHolders : TreeWalk
{
    private const string Kind = "tmpfs";
    private const int SectorBytes = 512;

    private readonly List<MemoryHolder> _found = [];
    private readonly HashSet<long> _linkedInodes = [];
    private readonly HashSet<string> _mountPoints;
    private readonly long _smallestBytes;
    private readonly TimeSpan _until;
    private long _unnamedBytes;

    private TmpfsHolders(Mount mount, List<Mount> mounts, long smallestBytes, TimeSpan until)
        : base(RawPath.ToBytes(mount.RawPoint)) =>
        (_mountPoints, _smallestBytes, _until) = ([.. mounts.Select(each => each.RawPoint)], smallestBytes, until);

    /// <param name="until">What has not been visited by then is put down to its mount.</param>
    public static IEnumerable<MemoryHolder> Read(long smallestBytes, TimeSpan until)
    {
        List<Mount> mounts = Mount.ReadAll(Environment.ProcessId);

        // The way to a mount point on a server could hang.
        bool IsReachable(Mount mount) => MountTable.Holding(mount.RawPoint, mounts) == mount && !mounts.Exists(
            above => above.Kind is FileSystemKind.Network or FileSystemKind.Fuse && above.RawPoint != "/"
                && PathFilter.IsUnder(mount.RawPoint, above.RawPoint));
        foreach (Mount mount in mounts.Where(mount => mount.Type is "tmpfs" or "devtmpfs" or "rootfs")
            .Where(IsReachable).OrderBy(mount => mount.RawRoot.Length).DistinctBy(mount => mount.Device))
        {
            (long usedBytes, TmpfsHolders walk) = (ReadUsedBytes(mount), new(mount, mounts, smallestBytes, until));

            // A diskless node's system lives there, and nobody should be told to delete it.
            if (usedBytes >= smallestBytes && mount.Point != "/")
            {
                walk.Run();
            }

            long restBytes = usedBytes - walk._found.Sum(holder => holder.Bytes);
            string rest = mount.Point == "/"
                ? "the root file system"
                : $"other files of {mount.Point}, which may be small, private, or deleted but open";
            foreach (MemoryHolder holder in walk._found.Append(new(Kind, rest, restBytes, null, null)))
            {
                yield return holder;
            }
        }
    }

    protected override bool Admits() => Clock.Now < _until && !_mountPoints.Contains(RawPath.Of(Name));

    protected override void OnFailed(string cause)
    {
    }

    protected override void OnFile(Descriptor pinned, in FileStatus status, FileSystemType type)
    {
        long bytes = status.Links <= 1 || _linkedInodes.Add(status.Inode) ? status.Sectors * SectorBytes : 0;
        Add(bytes, status.Owner, "", "rm");
    }

    protected override void OnDirectory(in FileStatus status, Action visitEntries)
    {
        (long outerBytes, _unnamedBytes) = (_unnamedBytes, 0);
        visitEntries();
        (long bytes, _unnamedBytes) = (_unnamedBytes, outerBytes);
        if (!_mountPoints.Contains(RawPath.Of(Name)))
        {
            Add(bytes, status.Owner, "small files under ", "rm -r");
        }
    }

    // struct statfs: the type, the block size, the number of blocks, and of free ones.
    private static long ReadUsedBytes(Mount mount)
    {
        Span<long> fields = stackalloc long[16];
        bool isKnown = Libc.statfs(RawPath.ToBytes(mount.RawPoint + '\0'), MemoryMarshal.AsBytes(fields)) == 0;
        return isKnown ? (fields[2] - fields[3]) * fields[1] : 0;
    }

    private void Add(long bytes, uint owner, string prefix, string command)
    {
        if (bytes < _smallestBytes)
        {
            _unnamedBytes += bytes;
            return;
        }

        string word = SafeText.ForShell(Name);
        _found.Add(new(Kind, prefix + word, bytes, owner, $"{command} {word}"));
    }
}
