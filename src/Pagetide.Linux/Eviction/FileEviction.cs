namespace Pagetide.Linux.Eviction;

/// <summary>What came of evicting one file. The sizes are null where the kernel will not tell this user.</summary>
internal readonly record struct FileEviction(long? EvictedBytes, long? StayedBytes, string? Error = null)
{
    /// <param name="pinned">An O_PATH descriptor of a regular file.</param>
    public static FileEviction Run(Descriptor pinned, long sizeBytes, FileSystemType fileSystem)
    {
        using Descriptor file =
            Descriptor.Open(ProcPath.OfOwn(pinned.Fd), Libc.O_RDONLY | Libc.O_NONBLOCK | Libc.O_NOCTTY);
        if (!file.IsOpen)
        {
            return new(null, null, $"cannot open it: {Errno.Describe(Errno.Last)}");
        }

        long? cachedBytes = CachedBytes(file, sizeBytes, fileSystem);
        if (cachedBytes == 0 || fileSystem.IsInMemory)
        {
            return new(0, cachedBytes);
        }

        // sync_file_range costs nothing on a clean file. fdatasync flushes the disk, but only it reaches beneath an
        // overlay and commits on NFS, so it is for what stays.
        int errno = Libc.sync_file_range(file.Fd, 0, 0, Libc.SYNC_FILE_RANGE_WRITE_AND_WAIT) == 0 ? 0 : Errno.Last;
        long? stayedBytes = Drop(file, sizeBytes, fileSystem);
        if (stayedBytes > 0 && errno == 0)
        {
            errno = Libc.fdatasync(file.Fd) == 0 || Errno.Last is Errno.EINVAL or Errno.EROFS ? 0 : Errno.Last;
            stayedBytes = Drop(file, sizeBytes, fileSystem);
        }

        return new(
            cachedBytes - stayedBytes is long bytes ? Math.Max(0, bytes) : null,
            stayedBytes,
            errno == 0 ? null : $"cannot write it out: {Errno.Describe(errno)}");
    }

    private static long? Drop(Descriptor file, long sizeBytes, FileSystemType fileSystem)
    {
        _ = Libc.posix_fadvise(file.Fd, 0, 0, Libc.POSIX_FADV_DONTNEED);
        return CachedBytes(file, sizeBytes, fileSystem);
    }

    private static long? CachedBytes(Descriptor file, long sizeBytes, FileSystemType fileSystem)
    {
        using MincoreMapping mapping = new(file);
        return Environment.SystemPageSize * (
            (fileSystem.IsOverlay ? null : CacheStat.Read(file, 0, sizeBytes)?.CachedPages)
            ?? (MincoreMapping.TryPrepare(file) ? mapping.CachedPages(0, sizeBytes) : null));
    }
}
