using Pagetide.Linux.Mounts;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;

namespace Pagetide.Linux.Files;

/// <summary>
/// Goes through one reader's descriptors and reports the files worth following. It never waits for a file system.
/// </summary>
internal sealed class DescriptorScan(Reader reader, SourceTable table)
{
    /// <summary>Looked at in one scan. The next scan goes on from there.</summary>
    private const int DescriptorsPerScan = 256;

    private const int MostHolders = 128;
    private const int MostGlimpses = 8;

    private readonly Dictionary<int, Holder> _holders = [];
    private readonly Dictionary<long, Mount?> _mounts = [];
    private readonly List<Holder> _glimpsed = [];
    private readonly Dictionary<long, Holder> _remote = [];
    private int _nextFd;

    public Reader Reader => reader;

    /// <summary>A lane still has one of its descriptors.</summary>
    public bool IsFollowed => _holders.Values.Any(holder => !holder.IsReleased);

    public void Run(PathFilter paths)
    {
        ReportClosed(paths);
        foreach ((int held, Holder holder) in _holders)
        {
            if (holder.IsReleased)
            {
                _holders.Remove(held);
            }
        }

        int looksLeft = DescriptorsPerScan;
        int firstFd = _nextFd;
        _nextFd = 0;
        using DirectoryReader descriptors = new(Descriptor.Open(ProcPath.Of(reader.Process, "fd"u8), Libc.O_DIRECTORY));
        while (_nextFd == 0 && descriptors.TryReadNumber(out int fd))
        {
            if (fd >= firstFd && !_holders.ContainsKey(fd))
            {
                Look(fd, paths);
                _nextFd = --looksLeft == 0 ? fd + 1 : 0;
            }
        }
    }

    /// <summary>
    /// Reports the files that were open at the last scan and are closed now: a sign of many being read in turn.
    /// </summary>
    public void ReportClosed(PathFilter paths)
    {
        foreach (Holder holder in _glimpsed)
        {
            if (holder.Look() is null)
            {
                table.ReportClosed(holder, paths);
            }
        }

        _glimpsed.Clear();
    }

    public void ReportStalled()
    {
        foreach (Holder holder in _remote.Values)
        {
            table.ReportStalled(holder);
        }

        _remote.Clear();
    }

    private void Look(int fd, PathFilter paths)
    {
        ReadOnlySpan<byte> path = Holder.ReadPath(reader.Process, fd, stackalloc byte[Holder.LongestPathBytes]);
        if (path is not [(byte)'/', ..] || !paths.Admits(path)
            || FdInfo.Read(reader.Process, fd) is not { MayBeFollowed: true } info
            || MountOf(info.MountId) is not { HasPageCache: true } mount)
        {
            return;
        }

        // On a server only the lane may ask for the size. An open of a FUSE file empties its cache, and its close
        // can hang past SIGKILL, so there files are the last resort.
        bool isWorthFollowing = mount.Kind switch
        {
            _ when info.CanWrite && !mount.IsSafeToOpenWhileWritten => false,
            FileSystemKind.Local => FileStatus.TryRead(ProcPath.Of(reader.Process, "fd"u8, fd), out FileStatus status)
                && reader.IsWorthFollowing(status.SizeBytes, info.CanWrite && reader.Writes),
            FileSystemKind.Fuse => reader.IsFilesOnly,
            _ => true,
        };
        bool mayBeOneOfMany = reader.IsFilesOnly && !info.CanWrite;
        if (!isWorthFollowing && !mayBeOneOfMany && mount.Kind == FileSystemKind.Local)
        {
            return;
        }

        Holder holder = new(reader, fd, mount, info.Inode, path.ToArray());
        if (isWorthFollowing && _holders.Count < MostHolders)
        {
            _holders[fd] = holder;
            table.ReportOpen(holder);
        }

        if (mayBeOneOfMany)
        {
            // The highest descriptors are the ones that come and go.
            if (_glimpsed.Count == MostGlimpses)
            {
                _glimpsed.RemoveAt(0);
            }

            _glimpsed.Add(holder);
        }

        if (mount.Kind != FileSystemKind.Local)
        {
            _remote[mount.Id] = holder;
        }
    }

    private Mount? MountOf(long id)
    {
        if (!_mounts.TryGetValue(id, out Mount? mount))
        {
            if (_mounts.Count >= MostHolders)
            {
                _mounts.Clear();
                _remote.Clear();
            }

            mount = _mounts[id] = Mount.Find(reader.Process, id);
        }

        return mount;
    }
}
