using Pagetide.Core.Streams;
using Pagetide.Linux.Mounts;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;

namespace Pagetide.Linux.Files;

/// <summary>One descriptor that a reader has on a file.</summary>
internal sealed class Holder(Reader reader, int fd, Mount mount, long? inode, byte[] path)
{
    public const int LongestPathBytes = 4096;

    private volatile bool _isReleased;

    public Reader Reader => reader;

    public int Fd => fd;

    public Mount Mount => mount;

    /// <summary>As the kernel gave it: bytes, in no known encoding.</summary>
    public byte[] Path => path;

    public Cursor Cursor { get; } = new();

    /// <summary>Its lane is done with it, so the scout may report the descriptor afresh.</summary>
    public bool IsReleased => _isReleased;

    /// <summary>Without an inode number the path must do, and the lane tells files of one name apart.</summary>
    public (long Device, long File) Key { get; } = (mount.Device, inode ?? HashOf(path));

    private static ReadOnlySpan<byte> DeletedMark => " (deleted)"u8;

    /// <summary>Empty if the descriptor is closed, or its path too long.</summary>
    public static ReadOnlySpan<byte> ReadPath(int process, int fd, Span<byte> buffer)
    {
        nint length = Libc.readlinkat(Libc.AT_FDCWD, ProcPath.Of(process, "fd"u8, fd), buffer, buffer.Length);
        return length > 0 && length < buffer.Length ? buffer[..(int)length] : default;
    }

    public void Release() => _isReleased = true;

    /// <summary>Null once the descriptor is closed, or its number is in use for another file.</summary>
    public FdInfo? Look() =>
        FdInfo.Read(reader.Process, fd) is { MayBeFollowed: true } info
            && info.MountId == mount.Id && info.Inode == inode && (inode is not null || HasSamePath())
            ? info
            : null;

    private bool HasSamePath()
    {
        ReadOnlySpan<byte> current = ReadPath(reader.Process, fd, stackalloc byte[LongestPathBytes]);
        return WithoutMark(current).SequenceEqual(WithoutMark(path));
    }

    private static ReadOnlySpan<byte> WithoutMark(ReadOnlySpan<byte> path) =>
        path.EndsWith(DeletedMark) ? path[..^DeletedMark.Length] : path;

    private static int HashOf(byte[] path)
    {
        HashCode hash = default;
        hash.AddBytes(path);
        return hash.ToHashCode();
    }
}
