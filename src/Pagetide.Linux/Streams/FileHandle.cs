namespace Pagetide.Linux.Streams;

/// <summary>A pinned file and its cache. No call reads, writes or waits for data.</summary>
internal sealed class FileHandle(
    Descriptor pinned, FileState state, Credentials credentials, MountFiles mount) : IFileHandle
{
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
        _hasCacheStat = _file.IsOpen && !mount.IsOverlay && CacheStat.Read(_file, 0, 1) is not null;
        _mayMap = _file.IsOpen && !_hasCacheStat && MincoreMapping.TryPrepare(_file);
        if (_file.IsOpen && watchesCloses)
        {
            _watch = mount.WatchCloses(_file, credentials);
        }

        return _file.IsOpen;
    }

    public bool TakeCloseEvent() => _watch is int watch && mount.Closes.TakeEvent(watch);

    public FileState? ReadState() => FileStatus.TryRead(_file.Fd, out FileStatus status) ? status.State : null;

    public long? CachedBytes(long offset, long bytes) => Environment.SystemPageSize * (
        _hasCacheStat ? CacheStat.Read(_file, offset, bytes)?.CachedPages
        : _mayMap ? (_residency ??= mount.Map(_file)).CachedPages(offset, bytes)
        : null);

    public bool? IsClean(long offset, long bytes) =>
        _hasCacheStat && CacheStat.Read(_file, offset, bytes) is CacheStat stat ? stat.UncleanPages == 0 : null;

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
            mount.InPieces(offset, bytes, mayShare: false, (start, length) =>
                _ = Libc.sync_file_range(_file.Fd, start, length, Libc.SYNC_FILE_RANGE_WRITE));
        }
    }

    public void Drop(long offset, long bytes) => mount.InPieces(offset, bytes, mayShare: true, (start, length) =>
        _ = Libc.posix_fadvise(_file.Fd, start, length, Libc.POSIX_FADV_DONTNEED));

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
}
