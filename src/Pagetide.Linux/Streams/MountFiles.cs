namespace Pagetide.Linux.Streams;

/// <summary>The system calls on one mount. Each is made as the job's own user, and may block.</summary>
/// <param name="mayMapOnFuse">For mincore. A daemon that serves all jobs takes no such risk.</param>
internal sealed class MountFiles(Mount mount, Pacer pacer, OwnOpens own, bool mayMapOnFuse = false) : IMountFiles
{
    private readonly SafeOpen _opener = new(mount);
    private readonly DirectoryEvents _events = new(own);

    // nfs_file_mmap and ll_file_mmap wait for the server with the mmap_lock held, which would stop every thread.
    private bool MayMap => mount.IsLocal || (mayMapOnFuse && mount.Kind == FileSystemKind.Fuse);

    public FetchFronts Fetching => own.Fronts;

    public long? ReadPosition(OpenFile descriptor) => FdInfo.Read(descriptor)?.Position;

    IFileHandle? IMountFiles.Open(OpenFile descriptor) => OpenToDrop(descriptor.Name, () => Open(descriptor));

    IFileHandle? IMountFiles.Open(FileName name, IoProcess process) => OpenToDrop(name, () =>
    {
        using Descriptor pinned = Pin(name, process);
        return Open(pinned, process);
    });

    public FileHandle? Open(OpenFile descriptor)
    {
        using Descriptor pinned = SafeOpen.Pin(descriptor);
        return IsSame(descriptor, pinned) ? Open(pinned, descriptor.Process) : null;
    }

    public FileHandle? Open(Descriptor pinned, in FileStatus status, IoProcess process) =>
        status.IsRegular && SafeOpen.Reopen(pinned, process.Credentials) is { IsOpen: true } file
            ? new(file, status.State, mount) { MayMap = MayMap }
            : null;

    public Descriptor Pin(FileName name, IoProcess process) => _opener.Pin(name, process);

    public int? Watch(FileName directory, IoProcess process)
    {
        using Descriptor pinned = _opener.Pin(directory, process);
        return pinned.IsOpen ? _events.Watch(pinned, directory, process.Credentials) : null;
    }

    public void Unwatch(int watch) => _events.Unwatch(watch);

    public void TakeEvents(List<FileEvent> events) => _events.Take(events);

    // The descriptor's number could have gone to another file meanwhile.
    private static bool IsSame(OpenFile descriptor, Descriptor file) =>
        (FdInfo.Read(descriptor), FdInfo.Read(Environment.ProcessId, file.Fd)) is (FdInfo theirs, FdInfo ours)
        && (theirs.MountId, theirs.Inode) == (ours.MountId, ours.Inode);

    private FileHandle? OpenToDrop(FileName name, Func<FileHandle?> open)
    {
        // Any pause comes first, so that nothing is held during it.
        pacer.Wait();
        return own.Pass(name, open);
    }

    private FileHandle? Open(Descriptor pinned, IoProcess process) =>
        FileStatus.TryRead(pinned.Fd, out FileStatus status) ? Open(pinned, status, process) : null;
}
