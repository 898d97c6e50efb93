using Pagetide.Core.Streams;
using Pagetide.Linux.Mounts;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Files;

/// <summary>
/// Files that one user reads through faster than any poll could see. The scout catches one now and then; the
/// trees that those lie in are watched, and each file is dropped whole. Used only where no kernel backend can serve.
/// </summary>
internal sealed class SmallFiles(
    Lane lane, Reader reader, StreamTotals totals, PathFilter paths, Func<FileStatus, bool> isCovered)
    : Source(lane, reader, totals), IDisposable
{
    private const int MostFilesPerSlice = 1024;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(10);

    private readonly ClosedFiles _closed = new(totals.InflowBytes);
    private readonly List<WatchedName> _events = [];
    private readonly HashSet<WatchedName> _justDropped = [];
    private readonly FilePages _pages = new(lane.Pacer);
    private DirectoryWatch? _watch;
    private Holder? _sighting;
    private byte[]? _lastDirectory;
    private TimeSpan _activeAt;
    private long _device;

    public override bool IsIdle => _watch is null && _sighting is null;

    /// <summary>Tells of a file that a busy reader had open, and has since closed.</summary>
    public void Report(Holder holder) => Volatile.Write(ref _sighting, holder);

    public override void Close()
    {
        _watch?.Dispose();
        (_watch, _lastDirectory) = (null, null);
    }

    public void Dispose()
    {
        Close();
        _pages.Dispose();
    }

    protected override TimeSpan? Watch(in Moment now)
    {
        Holder? sighting = Interlocked.Exchange(ref _sighting, null);
        if (sighting is not null)
        {
            (Reader, _activeAt) = (sighting.Reader, now.Time);
        }

        if (now.Time - _activeAt > IdleAfter)
        {
            Close();
            return null;
        }

        // Made before the guise is worn, so that it counts against the daemon's inotify limits and not the job's.
        _watch ??= new(paths);
        using (Credentials.Guise guise = Reader.Credentials.Assume())
        {
            if (guise.IsWorn)
            {
                Sight(sighting, _watch);
                _watch.Extend(_device);
            }
        }

        TakeEvents(_watch, now);
        return Poll;
    }

    protected override Offer? Peek(in Moment now) => _watch is null ? null : _closed.Peek(now.Time);

    protected override long Drop(long wantedBytes, in Moment now)
    {
        if (_watch is null)
        {
            return 0;
        }

        long freedBytes = 0;
        (int Watch, Descriptor Pinned) directory = (-1, default);
        while (freedBytes < wantedBytes && _justDropped.Count < MostFilesPerSlice
            && _closed.Take(now.Time) is ClosedFile closed)
        {
            WatchedName file = closed.File;
            _justDropped.Add(file);
            Descriptor opened;
            using (Credentials.Guise guise = Reader.Credentials.Assume())
            {
                if (directory.Watch != file.Directory)
                {
                    directory.Pinned.Dispose();
                    directory = (file.Directory, _watch.Pin(file.Directory));
                }

                opened = guise.IsWorn && directory.Pinned.IsOpen ? Open(directory.Pinned, file.Name) : default;
            }

            long droppedBytes = DropWhole(opened, closed, now);
            _closed.NoteDropped(file, droppedBytes);
            freedBytes += droppedBytes;
        }

        // Those opens have made events of their own, which are not re-reads.
        directory.Pinned.Dispose();
        TakeEvents(_watch, now);
        _justDropped.Clear();
        return freedBytes;
    }

    // Two files from different directories show that the tree holding both is being walked.
    private void Sight(Holder? sighting, DirectoryWatch watch)
    {
        byte[]? directory = sighting?.Path[..Array.LastIndexOf(sighting.Path, (byte)'/')];
        if (directory is not { Length: > 0 } || watch.IsWatching(directory))
        {
            return;
        }

        // The name was read apart from the mount, and the descriptor may have been another file's just then.
        using Descriptor pinned = SafeOpen.Pin(directory);
        if (!FileStatus.TryRead(pinned.Fd, out FileStatus status)
            || FdInfo.Read(Environment.ProcessId, pinned.Fd) is not FdInfo info
            || Mount.Find(Environment.ProcessId, info.MountId)?.Device != Lane.Mount.Device)
        {
            return;
        }

        _device = status.Device;
        int sharedBytes = directory.AsSpan().CommonPrefixLength(_lastDirectory);
        int ancestorBytes = directory.AsSpan(0, sharedBytes).LastIndexOf((byte)'/');
        if (ancestorBytes > 0)
        {
            watch.AddTree(directory[..ancestorBytes]);
        }

        _lastDirectory = directory;
        watch.AddTree(directory);
    }

    private void TakeEvents(DirectoryWatch watch, in Moment now)
    {
        watch.Drain(_events);
        foreach (WatchedName file in _events)
        {
            if (!_justDropped.Contains(file))
            {
                Reader.AddMissed(_closed.Add(file, now));
                _activeAt = Clock.Longer(Reader.BusyAt, _activeAt);
            }
        }

        _events.Clear();
    }

    // Programs and libraries are likely to be mapped, and dropping a mapped page interrupts every CPU.
    private Descriptor Open(Descriptor directory, string name)
    {
        const int AnyExecuteBit = 0x49;
        using Descriptor pinned = SafeOpen.PinChild(directory, DirectoryWatch.NameEncoding.GetBytes(name));
        bool isData = FileStatus.TryRead(pinned.Fd, out FileStatus status)
            && status.Device == _device && (status.Mode & AnyExecuteBit) == 0
            && !name.EndsWith(".so", StringComparison.Ordinal) && !name.Contains(".so.", StringComparison.Ordinal);
        return isData && !isCovered(status) ? SafeOpen.Reopen(pinned) : default;
    }

    private long DropWhole(Descriptor file, in ClosedFile closed, in Moment now)
    {
        _pages.Open(file);
        long sizeBytes = _pages.IsOpen ? _pages.ReadStatus()?.SizeBytes ?? 0 : 0;

        // A file of which only the head was read is not a stream's, and a dirty one may be scratch.
        bool isSpent = sizeBytes > 0
            && _pages.IsCached(sizeBytes - 1) != false
            && _pages.IsClean(0, sizeBytes) != false
            && _closed.TryExplainInflow(closed, sizeBytes, now);
        if (isSpent)
        {
            _pages.Drop(0, sizeBytes);
        }

        _pages.Dispose();
        return isSpent ? sizeBytes : 0;
    }
}
