using System.Runtime.InteropServices;

namespace Pagetide.Linux.Native;

/// <summary>
/// An inotify instance that never blocks. Make it as the daemon, or it counts against the job's limits.
/// </summary>
internal sealed class Inotify : IDisposable
{
    public const uint IN_CLOSE_WRITE = 0x8;
    public const uint IN_CLOSE_NOWRITE = 0x10;
    public const uint IN_OPEN = 0x20;
    public const uint IN_MOVED_TO = 0x80;
    public const uint IN_DELETE = 0x200;
    public const uint IN_Q_OVERFLOW = 0x4000;
    public const uint IN_IGNORED = 0x8000;
    public const uint IN_ONLYDIR = 0x1000000;

    /// <summary>Enough for the kernel's default queue of 16,384 events.</summary>
    private const int MaxReads = 64;

    private Descriptor _events = new(Libc.inotify_init1(Libc.O_NONBLOCK | Libc.O_CLOEXEC));

    public delegate void Handler(int watch, uint mask, ReadOnlySpan<byte> name);

    /// <summary>Returns the watch, or -1.</summary>
    public int Add(Descriptor file, uint mask) => Libc.inotify_add_watch(_events.Fd, ProcPath.OfOwn(file.Fd), mask);

    public void Remove(int watch) => Libc.inotify_rm_watch(_events.Fd, watch);

    [System.Runtime.CompilerServices.SkipLocalsInit]
    public void Drain(Handler handle)
    {
        Span<byte> buffer = stackalloc byte[16384];
        for (int i = 0; i < MaxReads && Libc.read(_events.Fd, buffer, buffer.Length) is nint count and > 0; i++)
        {
            // struct inotify_event: watch, mask, cookie and name length (4 bytes each), then the padded name.
            for (ReadOnlySpan<byte> events = buffer[..(int)count]; !events.IsEmpty;)
            {
                ReadOnlySpan<int> header = MemoryMarshal.Cast<byte, int>(events[..16]);
                handle(header[0], (uint)header[1], events.Slice(16, header[3]).TrimEnd((byte)0));
                events = events[(16 + header[3])..];
            }
        }
    }

    public void Dispose()
    {
        _events.Dispose();
        _events = default;
    }
}
