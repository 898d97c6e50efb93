namespace Pagetide.Linux.Streams;

/// <summary>An open file and its cache.</summary>
internal sealed class FileHandle(Descriptor file, FileState state, Mount mount) : IFileHandle
{
    // An overlay's pages belong to the file beneath, which mmap and fadvise reach and cachestat does not.
    private bool _hasCacheStat = !mount.IsOverlay;

    // nfs_file_mmap and ll_file_mmap wait for the server with the mmap_lock held, which would stop every thread.
    private bool _mayMap = mount.IsLocal;
    private MincoreMapping? _mapping;

    public FileState State => state;

    public long? CachedBytes(ByteRange range)
    {
        if (range.IsEmpty)
        {
            return 0;
        }

        if (ReadCacheStat(range) is CacheStat stat)
        {
            return stat.CachedPages * Environment.SystemPageSize;
        }

        _mayMap = _mapping is not null || (_mayMap && MincoreMapping.TryPrepare(file));
        return _mayMap
            ? (_mapping ??= new(file)).CachedPages(range.Start, range.Bytes) * Environment.SystemPageSize
            : null;
    }

    public bool? IsClean(ByteRange range) => ReadCacheStat(range) is CacheStat stat ? stat.UncleanPages == 0 : null;

    // Never with a WAIT flag: waiting marks a writeback error as seen, and the application could miss it. It does
    // nothing on an overlay, where only fadvise would, and that also evicts what is clean.
    public void StartWriteback(ByteRange range) =>
        _ = Libc.sync_file_range(file.Fd, range.Start, range.Bytes, Libc.SYNC_FILE_RANGE_WRITE);

    public void Drop(ByteRange range) =>
        _ = Libc.posix_fadvise(file.Fd, range.Start, range.Bytes, Libc.POSIX_FADV_DONTNEED);

    public void Dispose()
    {
        _mapping?.Dispose();
        file.Dispose();
    }

    private CacheStat? ReadCacheStat(ByteRange range)
    {
        CacheStat? stat = _hasCacheStat ? CacheStat.Read(file, range.Start, range.Bytes) : null;
        _hasCacheStat = stat is not null;
        return stat;
    }
}
