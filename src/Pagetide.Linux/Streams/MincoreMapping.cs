namespace Pagetide.Linux.Streams;

/// <summary>mincore, through a window of the file that is never touched, so that no page becomes mapped.</summary>
internal sealed class MincoreMapping(Descriptor file) : IDisposable
{
    private const long WindowBytes = 1L << 30;
    private const int PagesPerCall = 4096;

    private static readonly int PageBytes = Environment.SystemPageSize;

    private nint _window = -1;
    private long _windowOffset = -1;

    /// <summary>
    /// A mapping would update the access time. The kernel grants O_NOATIME and truthful answers from mincore to the
    /// same callers: the owner and root.
    /// </summary>
    public static bool TryPrepare(Descriptor file) =>
        Libc.fcntl(file.Fd, Libc.F_SETFL, Libc.O_NOATIME | Libc.O_NONBLOCK) == 0;

    [System.Runtime.CompilerServices.SkipLocalsInit]
    public long? CachedPages(long offset, long bytes)
    {
        Span<byte> pages = stackalloc byte[PagesPerCall];
        long count = 0;
        for (long start = offset & -PageBytes, end = offset + bytes; start < end;)
        {
            long length =
                Math.Min(Math.Min(end, (start & -WindowBytes) + WindowBytes) - start, (long)PagesPerCall * PageBytes);
            if (!TryMap(start & -WindowBytes)
                || Libc.mincore(_window + (nint)(start - _windowOffset), (nint)length, pages) != 0)
            {
                return null;
            }

            Span<byte> answered = pages[..(int)((length + PageBytes - 1) / PageBytes)];
            count += answered.Length - answered.Count((byte)0);
            start += length;
        }

        return count;
    }

    public void Dispose()
    {
        if (_window != -1)
        {
            Libc.munmap(_window, (nint)WindowBytes);
            _window = -1;
        }
    }

    private bool TryMap(long offset)
    {
        if (offset != _windowOffset)
        {
            Dispose();
            (_window, _windowOffset) =
                (Libc.mmap(0, (nint)WindowBytes, Libc.PROT_READ, Libc.MAP_SHARED, file.Fd, offset), offset);
        }

        return _window != -1;
    }
}
