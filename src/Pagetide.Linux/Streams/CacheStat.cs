namespace Pagetide.Linux.Streams;

/// <summary>What cachestat (Linux 6.5) says of a range of a file.</summary>
/// <param name="UncleanPages">Dirty, or being written.</param>
internal readonly record struct CacheStat(long CachedPages, long UncleanPages)
{
    private const long SystemCall = 451;

    public static unsafe CacheStat? Read(Descriptor file, long offset, long bytes)
    {
        long* range = stackalloc long[] { offset, Math.Max(1, bytes) };
        long* pages = stackalloc long[5];
        return Libc.syscall(SystemCall, file.Fd, (long)range, (long)pages) == 0
            ? new(pages[0], pages[1] + pages[2])
            : null;
    }
}
