using System.Text;

namespace Pagetide.Linux.Eviction;

/// <summary>
/// Locks what is cached of a tree until this process ends, as no kernel backend can be told to spare a path.
/// It reads nothing from disk.
/// </summary>
internal sealed class LockedTree : TreeWalk
{
    private const int MADV_RANDOM = 1;
    private const int PagesPerCall = 4096;

    private static readonly int PageBytes = Environment.SystemPageSize;

    private readonly Func<string, bool> _isExcluded;
    private readonly HashSet<string> _skipped;
    private string? _problem;

    private LockedTree(string rawPath, Func<string, bool> isExcluded, HashSet<string> skipped)
        : base(RawPath.ToBytes(rawPath)) => (_isExcluded, _skipped) = (isExcluded, skipped);

    /// <summary>Returns why some of their cache could not be locked, or null.</summary>
    public static string? Lock(string[] globs, string[] fileSystemTypes)
    {
        List<Mount> mounts = Mount.ReadAll(Environment.ProcessId);
        PathFilter filter = new([], Array.ConvertAll(globs, RawPath.Of));
        List<Mount> ofType = mounts.FindAll(mount => FileSystems.IsAmong(mount.Type, fileSystemTypes));
        string[] paths = [.. globs.SelectMany(glob => GlobPaths.Expand(glob, mounts))];
        if (mounts.Where(mount => Array.Exists(paths, path => PathFilter.IsUnder(mount.RawPoint, path)))
            .Concat(paths.Select(path => MountTable.Holding(path, mounts)).OfType<Mount>()).Concat(ofType)
            .FirstOrDefault(mount => mount.HasPageCache && !MountTable.WithLayersPlaced(mount, mounts).IsLocal)
            is Mount server)
        {
            return $"{server.Point} is on a server, where pagetide opens no file";
        }

        HashSet<string> points = [.. mounts.Select(mount => mount.RawPoint)];
        return paths.Select(path => new LockedTree(path, name => filter.Excludes(name), []))
            .Concat(ofType.Select(mount => new LockedTree(mount.RawPoint, _ => true, points)))
            .Select(tree =>
            {
                tree.Run();
                return tree._problem;
            })
            .FirstOrDefault(problem => problem is not null);
    }

    protected override bool Admits() => _problem is null && !_skipped.Contains(RawPath.Of(Name));

    protected override void OnFailed(string cause) => _problem ??= $"{Encoding.UTF8.GetString(Name)}: {cause}";

    protected override void OnFile(Descriptor pinned, in FileStatus status, FileSystemType type)
    {
        if (type.IsInMemory || status.SizeBytes == 0 || !_isExcluded(RawPath.Of(Name)))
        {
            return;
        }

        using Descriptor file =
            Descriptor.Open(ProcPath.OfOwn(pinned.Fd), Libc.O_RDONLY | Libc.O_NONBLOCK | Libc.O_NOCTTY);
        bool isLocked = file.IsOpen && MincoreMapping.TryPrepare(file);
        for (long offset = 0; isLocked && offset < status.SizeBytes; offset += PagesPerCall * (long)PageBytes)
        {
            long pages = Math.Min(PagesPerCall, (status.SizeBytes - offset + PageBytes - 1) / PageBytes);
            isLocked = TryLock(file, offset, (int)pages);
        }

        if (!isLocked)
        {
            OnFailed(Errno.Last == Errno.ENOMEM
                ? "more is cached there than vm.max_map_count and ulimit -l allow to be locked"
                : Errno.Describe(Errno.Last));
        }
    }

    private static bool TryLock(Descriptor file, long offset, int count)
    {
        Span<byte> pages = stackalloc byte[count];
        nint start = Libc.mmap(0, count * PageBytes, Libc.PROT_READ, Libc.MAP_SHARED, file.Fd, offset);
        if (start == -1 || Libc.madvise(start, count * PageBytes, MADV_RANDOM) != 0
            || Libc.mincore(start, count * PageBytes, pages) != 0)
        {
            return false;
        }

        for (int page = 0, length; page < count; page += length)
        {
            length = pages[page..].IndexOfAnyExcept(pages[page]) is int other and > 0 ? other : count - page;
            if (pages[page] == 0)
            {
                Libc.munmap(start + (page * PageBytes), length * PageBytes);
            }
            else if (Libc.mlock(start + (page * PageBytes), length * PageBytes) != 0)
            {
                return false;
            }
        }

        return true;
    }
}
