namespace Pagetide.Linux.Streams;

/// <summary>A pinned file and its cache. No call reads, writes or waits for data.</summary>
internal sealed class FileHandle(Descriptor pinned, FileState state, Credentials credentials, Pacer pacer) : IFileHandle
{
    private const long CacheStatCall = 451;
    private const long WindowBytes = 1L << 30;

    private static readonly int PageBytes = Environment.SystemPageSize;

    private Descriptor _file = pinned;
    private bool _hasCacheStat;
    private bool _hasMinCore;
    private nint _window;
    private long _windowOffset;

    public FileState State => state;

    public bool TryOpen()
    {
        using Descriptor pin = _file;
        _file = SafeOpen.Reopen(pin, credentials);
        _hasCacheStat = _file.IsOpen && TryCacheStat(0, 1, out _, out _);

        // mincore needs a mapping, which would update the access time. The kernel grants O_NOATIME and truthful
        // answers from mincore to the same callers: the owner and root.
        _hasMinCore = _file.IsOpen && !_hasCacheStat
            && Libc.fcntl(_file.Fd, Libc.F_SETFL, Libc.O_NOATIME | Libc.O_NONBLOCK) == 0;
        return _file.IsOpen;
    }

    public FileState? ReadState() => FileStatus.TryRead(_file.Fd, out FileStatus status) ? status.State : null;

    public bool? IsCached(long offset)
    {
        if (_hasCacheStat)
        {
            return TryCacheStat(offset, 1, out long cachedPages, out _) ? cachedPages > 0 : null;
        }

        if (!TryMap(offset))
        {
            return null;
        }

        Span<byte> page = [0];
        nint address = _window + (nint)((offset - _windowOffset) & -PageBytes);
        return Libc.mincore(address, 1, page) == 0 ? (page[0] & 1) != 0 : null;
    }

    public bool? IsClean(long offset, long bytes) =>
        _hasCacheStat && TryCacheStat(offset, bytes, out _, out long unclean) ? unclean == 0 : null;

    // Never with a WAIT flag: waiting marks a writeback error as seen, and the application could miss it.
    public void StartWriteback(long offset, long bytes) =>
        InPieces(offset, bytes, Libc.SYNC_FILE_RANGE_WRITE, Libc.sync_file_range);

    public void Drop(long offset, long bytes) => InPieces(offset, bytes, Libc.POSIX_FADV_DONTNEED, Libc.posix_fadvise);

    public void Dispose()
    {
        Unmap();
        _file.Dispose();
        (_file, _hasCacheStat, _hasMinCore) = (default, false, false);
    }

    // An empty range makes no call: to the kernel, a length of zero means the rest of the file.
    private void InPieces(long offset, long bytes, int flags, Func<int, long, long, int, int> call)
    {
        for (long end = offset + bytes; offset < end;)
        {
            long pieceBytes = pacer.NextPiece(end - offset);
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

    // The window is never touched, so no page of the file becomes mapped.
    private bool TryMap(long offset)
    {
        if (_hasMinCore && (_window == 0 || (offset & -WindowBytes) != _windowOffset))
        {
            Unmap();
            _windowOffset = offset & -WindowBytes;
            nint window = Libc.mmap(0, (nint)WindowBytes, Libc.PROT_READ, Libc.MAP_SHARED, _file.Fd, _windowOffset);
            (_hasMinCore, _window) = (window != -1, window == -1 ? 0 : window);
        }

        return _hasMinCore;
    }

    private void Unmap()
    {
        if (_window != 0)
        {
            Libc.munmap(_window, (nint)WindowBytes);
            _window = 0;
        }
    }
}
