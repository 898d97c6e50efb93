namespace Pagetide.Linux.Streams;

/// <summary>A pinned file and its cache. No call reads, writes or waits for data.</summary>
internal sealed class FileHandle(
    Descriptor pinned, FileState state, Credentials credentials, MountFiles mount) : IFileHandle
{
    private const long CacheStatCall = 451;

    private Descriptor _file = pinned;
    private bool _hasCacheStat;
    private bool _mayMap;
    private IResidency? _residency;
    private int? _watch;

    public FileState State => state;

    public bool TryOpen(bool watchesCloses = false)
    {
        using (Descriptor pin = _file)
        {
            _file = SafeOpen.Reopen(pin, credentials);
        }

        // An overlay's pages belong to the file beneath, which mmap and fadvise reach and cachestat does not.
        _hasCacheStat = _file.IsOpen && !mount.IsOverlay && TryCacheStat(0, 1, out _, out _);

        // mincore needs a mapping, which would update the access time. The kernel grants O_NOATIME and truthful
        // answers from mincore to the same callers: the owner and root.
        _mayMap =
            _file.IsOpen && !_hasCacheStat && Libc.fcntl(_file.Fd, Libc.F_SETFL, Libc.O_NOATIME | Libc.O_NONBLOCK) == 0;
        if (_file.IsOpen && watchesCloses)
        {
            _watch = mount.WatchCloses(_file, credentials);
        }

        return _file.IsOpen;
    }

    public bool TakeCloseEvent() => _watch is int watch && mount.Closes.TakeEvent(watch);

    public FileState? ReadState() => FileStatus.TryRead(_file.Fd, out FileStatus status) ? status.State : null;

    public long? CachedBytes(long offset, long bytes) => Environment.SystemPageSize * (
        _hasCacheStat ? (TryCacheStat(offset, bytes, out long pages, out _) ? pages : null)
        : _mayMap ? (_residency ??= mount.Map(_file)).CachedPages(offset, bytes)
        : null);

    public bool? IsClean(long offset, long bytes) =>
        _hasCacheStat && TryCacheStat(offset, bytes, out _, out long unclean) ? unclean == 0 : null;

    // Never with a WAIT flag: waiting marks a writeback error as seen, and the application could miss it.
    // sync_file_range does not reach beneath an overlay, but fadvise does, and starts writeback too.
    public void StartWriteback(long offset, long bytes)
    {
        if (mount.IsOverlay)
        {
            Drop(offset, bytes);
        }
        else
        {
            InPieces(offset, bytes, Libc.SYNC_FILE_RANGE_WRITE, Libc.sync_file_range);
        }
    }

    public void Drop(long offset, long bytes) => InPieces(offset, bytes, Libc.POSIX_FADV_DONTNEED, Libc.posix_fadvise);

    public void Dispose()
    {
        if (_watch is int watch)
        {
            mount.Closes.Remove(watch);
        }

        _residency?.Dispose();
        _file.Dispose();
        (_file, _residency, _watch, _hasCacheStat, _mayMap) = (default, null, null, false, false);
    }

    // An empty range makes no call: to the kernel, a length of zero means the rest of the file.
    private void InPieces(long offset, long bytes, int flags, Func<int, long, long, int, int> call)
    {
        for (long end = offset + bytes; offset < end;)
        {
            long pieceBytes = mount.Pacer.NextPiece(end - offset);
            _ = call(_file.Fd, offset, pieceBytes, flags);
            offset += pieceBytes;
        }
    }

    private unsafe bool TryCacheStat(long offset, long bytes, out long cachedPages, out long uncleanPages)
    {
        long* range = stackalloc long[] { offset, Math.Max(1, bytes) };
        long* pages = stackalloc long[5];
        bool worked = Libc.syscall(CacheStatCall, _file.Fd, (long)range, (long)pages) == 0;
        (cachedPages, uncleanPages) = (pages[0], pages[1] + pages[2]);
        return worked;
    }
}
