using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;

namespace Pagetide.Linux.Files;

/// <summary>
/// Opens files that users control. Each is first pinned with O_PATH, which opens nothing, and is checked there;
/// only then is that very inode opened. So a FIFO, a device or a swapped link is never opened.
/// </summary>
internal static class SafeOpen
{
    private const int ReadFlags = Libc.O_RDONLY | Libc.O_NONBLOCK | Libc.O_NOCTTY;

    /// <summary>
    /// Pins what the holder has open. Root may look in the directory of any process, and the user in most of theirs.
    /// </summary>
    public static Descriptor Pin(Holder holder)
    {
        using (holder.Reader.Credentials.Assume())
        {
            Descriptor pinned = Descriptor.Open(ProcPath.Of(holder.Reader.Process, "fd"u8, holder.Fd), Libc.O_PATH);
            if (pinned.IsOpen)
            {
                return pinned;
            }
        }

        return Descriptor.Open(ProcPath.Of(holder.Reader.Process, "fd"u8, holder.Fd), Libc.O_PATH);
    }

    /// <summary>Pins an absolute path, following no link on the way. Call it in the user's guise.</summary>
    public static Descriptor Pin(ReadOnlySpan<byte> path)
    {
        Descriptor current = Descriptor.Open("/\0"u8, Libc.O_PATH);
        foreach (Range part in path.Split((byte)'/'))
        {
            if (!path[part].IsEmpty && current.IsOpen)
            {
                using Descriptor parent = current;
                current = PinChild(parent, path[part]);
            }
        }

        return current;
    }

    public static Descriptor PinChild(Descriptor directory, ReadOnlySpan<byte> name) =>
        name.Length > byte.MaxValue ? default : directory.OpenChild([.. name, 0], Libc.O_PATH | Libc.O_NOFOLLOW);

    /// <summary>Opens a pinned regular file for reading. Call it in the user's guise.</summary>
    public static Descriptor Reopen(Descriptor pinned) =>
        FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.IsRegular
            ? Descriptor.Open(ProcPath.OfOwn(pinned.Fd), ReadFlags)
            : default;
}
