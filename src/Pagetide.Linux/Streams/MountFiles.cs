using static Pagetide.Linux.Native.Inotify;

namespace Pagetide.Linux.Streams;

/// <summary>The system calls on one mount. Each is made as the job's own user, and may block.</summary>
internal sealed class MountFiles(Mount mount, Pacer pacer) : IMountFiles
{
    private const uint Events = IN_OPEN | IN_CLOSE_NOWRITE | IN_CLOSE_WRITE | IN_MOVED_TO | IN_DELETE | IN_ONLYDIR;

    private readonly SafeOpen _opener = new(mount);
    private readonly HashSet<int> _watches = [];
    private Inotify? _inotify;

    public long? ReadPosition(OpenFile descriptor) => FdInfo.Read(descriptor)?.Position;

    public IFileHandle? Open(OpenFile descriptor)
    {
        // Any pause comes first, so that nothing is held during it.
        pacer.Wait();
        using Descriptor pinned = SafeOpen.Pin(descriptor);

        // The descriptor's number could have gone to another file while it was being pinned.
        (FdInfo? theirs, FdInfo? ours) = (FdInfo.Read(descriptor), FdInfo.Read(Environment.ProcessId, pinned.Fd));
        bool isSame = theirs is not null && (theirs?.MountId, theirs?.Inode) == (ours?.MountId, ours?.Inode);
        return isSame ? Open(pinned, descriptor.Process) : null;
    }

    public IFileHandle? Open(FileName name, IoProcess process)
    {
        pacer.Wait();
        using Descriptor pinned = _opener.Pin(name, process);
        return Open(pinned, process);
    }

    public int? Watch(FileName directory, IoProcess process)
    {
        using Descriptor pinned = _opener.Pin(directory, process);
        if (!pinned.IsOpen)
        {
            return null;
        }

        _inotify ??= new();
        using Impersonation user = new(process.Credentials);
        int watch = _inotify.Add(pinned, Events);
        _watches.UnionWith(watch >= 0 ? [watch] : []);
        return watch >= 0 ? watch : null;
    }

    // Instances count against the user's budget too.
    public void Unwatch(int watch)
    {
        _inotify?.Remove(watch);
        if (_watches.Remove(watch) && _watches.Count == 0)
        {
            _inotify?.Dispose();
            _inotify = null;
        }
    }

    public void TakeEvents(List<FileEvent> events) => _inotify?.Drain((watch, mask, name) =>
    {
        if (KindOf(mask) is FileEventKind kind)
        {
            events.Add(new(kind, watch, RawPath.Of(name)));
        }
    });

    private static FileEventKind? KindOf(uint mask) => mask switch
    {
        IN_OPEN => FileEventKind.Opened,
        IN_CLOSE_NOWRITE => FileEventKind.Read,
        IN_CLOSE_WRITE => FileEventKind.Written,
        IN_MOVED_TO or IN_DELETE => FileEventKind.Removed,
        IN_IGNORED => FileEventKind.WatchEnded,
        IN_Q_OVERFLOW => FileEventKind.EventsLost,
        _ => null,
    };

    private FileHandle? Open(Descriptor pinned, IoProcess process) =>
        pinned.IsOpen && FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.IsRegular
        && SafeOpen.Reopen(pinned, process.Credentials) is { IsOpen: true } file
            ? new(file, status.State, mount)
            : null;
}
