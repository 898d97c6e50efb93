namespace Pagetide.Linux.Streams;

/// <summary>
/// Opens files that users control. Each is first pinned with O_PATH, which opens nothing, and is checked there;
/// only then is that very inode opened. So a FIFO, a device or a swapped link is never opened.
/// </summary>
/// <param name="mayMapOnFuse">For mincore. A daemon that serves all jobs takes no such risk.</param>
internal sealed class SafeOpen(Mount mount, bool mayMapOnFuse = false)
{
    private readonly MountTable _mounts = new();

    // nfs_file_mmap and ll_file_mmap wait for the server with the mmap_lock held, which would stop every thread.
    private bool MayMap => mount.IsLocal || (mayMapOnFuse && mount.Kind == FileSystemKind.Fuse);

    public FileHandle? Open(OpenFile descriptor)
    {
        using Descriptor pinned = Pin(descriptor);
        return IsSame(descriptor, pinned) ? Open(pinned, descriptor.Process) : null;
    }

    public FileHandle? Open(FileName name, IoProcess process)
    {
        using Descriptor pinned = Pin(name, process);
        return Open(pinned, process);
    }

    public FileHandle? Open(Descriptor pinned, in FileStatus status, IoProcess process) =>
        status.IsRegular && Reopen(pinned, process.Credentials) is { IsOpen: true } file
            ? new(file, status.State, mount) { MayMap = MayMap }
            : null;

    /// <summary>Root may look at the descriptors of any process, and a user at those of most of theirs.</summary>
    public static Descriptor Pin(OpenFile file)
    {
        Descriptor pinned;
        using (new Impersonation(file.Process.Credentials))
        {
            pinned = Descriptor.Open(ProcPath.Of(file.Process.Id, "fd"u8, file.Fd), Libc.O_PATH);
        }

        return pinned.IsOpen ? pinned : Descriptor.Open(ProcPath.Of(file.Process.Id, "fd"u8, file.Fd), Libc.O_PATH);
    }

    /// <summary>Pins a name as the process's user, following no link, if it ends on the mount.</summary>
    public Descriptor Pin(FileName name, IoProcess process)
    {
        Descriptor current =
            Descriptor.Open(name.Own is null ? ProcPath.Of(name.Process, "root"u8) : "/\0"u8, Libc.O_PATH);
        foreach (string part in (name.Own ?? name.Seen).Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            using Descriptor parent = current;
            current = PinChild(parent, part, process);
        }

        if (FdInfo.Read(Environment.ProcessId, current.Fd) is FdInfo info
            && _mounts.Find(name.Process, info.MountId)?.Device == mount.Device)
        {
            return current;
        }

        current.Dispose();
        return default;
    }

    public static Descriptor PinChild(Descriptor directory, string rawName, IoProcess process)
    {
        using Impersonation user = new(process.Credentials);
        return user.Succeeded
            ? directory.OpenChild(RawPath.ToBytes(rawName + '\0'), Libc.O_PATH | Libc.O_NOFOLLOW)
            : default;
    }

    /// <summary>
    /// Opens a pinned file for reading. The caller has found it to be regular, or asks for a directory.
    /// </summary>
    public static Descriptor Reopen(Descriptor pinned, Credentials credentials, int flags = 0)
    {
        using Impersonation user = new(credentials);
        return user.Succeeded
            ? Descriptor.Open(ProcPath.OfOwn(pinned.Fd), Libc.O_RDONLY | Libc.O_NONBLOCK | Libc.O_NOCTTY | flags)
            : default;
    }

    // The descriptor's number could have gone to another file meanwhile.
    private static bool IsSame(OpenFile descriptor, Descriptor file) =>
        (FdInfo.Read(descriptor), FdInfo.Read(Environment.ProcessId, file.Fd)) is (FdInfo theirs, FdInfo ours)
        && (theirs.MountId, theirs.Inode) == (ours.MountId, ours.Inode);

    private FileHandle? Open(Descriptor pinned, IoProcess process) =>
        FileStatus.TryRead(pinned.Fd, out FileStatus status) ? Open(pinned, status, process) : null;
}
