using System.Text.Unicode;

namespace Pagetide.Linux.Processes;

/// <summary>
/// Builds paths under /proc without allocating. A path ends with a NUL, and holds until the thread builds another.
/// </summary>
internal static class ProcPath
{
    [ThreadStatic]
    private static byte[]? _buffer;

    public static ReadOnlySpan<byte> Of(int process, ReadOnlySpan<byte> name)
    {
        Utf8.TryWrite(_buffer ??= new byte[64], $"/proc/{process}/{name}\0", out int length);
        return _buffer.AsSpan(0, length);
    }

    public static ReadOnlySpan<byte> Of(int process, ReadOnlySpan<byte> directory, int fd)
    {
        Utf8.TryWrite(_buffer ??= new byte[64], $"/proc/{process}/{directory}/{fd}\0", out int length);
        return _buffer.AsSpan(0, length);
    }

    /// <summary>
    /// The raw path that a descriptor's file has, or had. Null if it is closed, or the path is too long.
    /// </summary>
    public static string? ReadLink(int process, int fd)
    {
        Span<byte> path = stackalloc byte[4096];
        nint length = Libc.readlinkat(Libc.AT_FDCWD, Of(process, "fd"u8, fd), path, path.Length);
        ReadOnlySpan<byte> name = path[..(int)Math.Max(0, length)];
        return name.IsEmpty || length == path.Length ? null
            : RawPath.Of(name.EndsWith(" (deleted)"u8) ? name[..^" (deleted)".Length] : name);
    }

    public static ReadOnlySpan<byte> OfOwn(int fd) => Of(Environment.ProcessId, "fd"u8, fd);
}
