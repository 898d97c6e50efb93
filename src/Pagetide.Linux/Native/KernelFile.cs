using System.Text;

namespace Pagetide.Linux.Native;

/// <summary>
/// Reads and writes the small text files of /proc and /sys. A file that cannot be read gives an empty span.
/// A span lies in the thread's own buffer, and holds until that thread's next read.
/// </summary>
internal static class KernelFile
{
    /// <summary>
    /// Files that grow with the machine, such as /proc/zoneinfo, go through <see cref="LineReader"/>.
    /// </summary>
    public const int MaxBytes = 1 << 20;

    private const int ShortReadBytes = 2048;

    [ThreadStatic]
    private static byte[]? _buffer;

    public static ReadOnlySpan<byte> Read(string path)
    {
        using Descriptor file = Descriptor.Open(path, Libc.O_RDONLY | Libc.O_NONBLOCK);
        return Read(file);
    }

    /// <param name="path">Ends with a NUL.</param>
    public static ReadOnlySpan<byte> Read(ReadOnlySpan<byte> path)
    {
        using Descriptor file = Descriptor.Open(path, Libc.O_RDONLY | Libc.O_NONBLOCK);
        return Read(file);
    }

    /// <summary>Reads from the start, so that a descriptor can stay open from one poll to the next.</summary>
    /// <param name="lastKey">
    /// Each further part makes the kernel count everything again, so none is read after it.
    /// </param>
    public static ReadOnlySpan<byte> Read(Descriptor file, ReadOnlySpan<byte> lastKey = default)
    {
        _buffer ??= new byte[8192];
        int length = 0;
        while (file.IsOpen && length < MaxBytes)
        {
            if (length == _buffer.Length)
            {
                Array.Resize(ref _buffer, length * 2);
            }

            nint count = Libc.pread(file.Fd, _buffer.AsSpan(length), _buffer.Length - length, length);
            length += (int)Math.Max(0, count);

            // Files of /proc that come in parts fill most of a page each time.
            if (length < _buffer.Length
                && (count < ShortReadBytes || (!lastKey.IsEmpty && _buffer.AsSpan(0, length).IndexOf(lastKey) >= 0)))
            {
                break;
            }
        }

        // Archived sysfs files are padded with NULs.
        return _buffer.AsSpan(0, length).TrimEnd((byte)0);
    }

    public static string ReadText(string path) => Encoding.UTF8.GetString(Read(path)).Trim();

    public static long? ReadNumber(string path) => new Fields(Read(path)).NextNumber();

    /// <summary>Writes in one call, as the kernel's control files need. Returns 0 or the error number.</summary>
    public static int Write(string path, ReadOnlySpan<byte> text)
    {
        using Descriptor file = Descriptor.Open(path, Libc.O_WRONLY | Libc.O_TRUNC);
        return file.IsOpen && Libc.write(file.Fd, text, text.Length) >= 0 ? 0 : Errno.Last;
    }

    public static int Write(string path, string text) => Write(path, Encoding.UTF8.GetBytes(text));
}
