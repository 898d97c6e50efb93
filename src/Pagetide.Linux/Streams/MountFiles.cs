namespace Pagetide.Linux.Streams;

/// <summary>The system calls on one mount. Each is made as the job's own user, and may block.</summary>
internal sealed class MountFiles(Mount mount, Pacer pacer) : IMountFiles
{
    public long? ReadPosition(OpenFile descriptor) => FdInfo.Read(descriptor)?.Position;

    public IFileHandle? Pin(OpenFile descriptor)
    {
        Descriptor pinned = SafeOpen.Pin(descriptor);

        // The descriptor's number could have gone to another file while it was being pinned.
        bool isSame =
            (FdInfo.Read(descriptor), FdInfo.Read(Environment.ProcessId, pinned.Fd)) is (FdInfo theirs, FdInfo ours)
            && (theirs.MountId, theirs.Inode) == (ours.MountId, ours.Inode);
        return HandleOf(pinned, isSame, descriptor.Process);
    }

    public IFileHandle? Pin(string path, IoProcess process)
    {
        Descriptor pinned = SafeOpen.Pin(path, process, mount);
        return HandleOf(pinned, pinned.IsOpen, process);
    }

    public IDirectoryWatch CreateWatch() => new DirectoryWatch(mount);

    public void Ping(OpenFile descriptor)
    {
        using Impersonation user = new(descriptor.Process.Credentials);
        _ = Libc.statfs(ProcPath.Of(descriptor.Process.Id, "fd"u8, descriptor.Fd), stackalloc byte[256]);
    }

    private FileHandle? HandleOf(Descriptor pinned, bool isRightFile, IoProcess process)
    {
        if (isRightFile && FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.IsRegular)
        {
            return new(pinned, status.State, process.Credentials, pacer);
        }

        pinned.Dispose();
        return null;
    }
}
