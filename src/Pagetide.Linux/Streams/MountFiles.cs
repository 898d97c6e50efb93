namespace Pagetide.Linux.Streams;

/// <summary>The system calls on one mount. Each is made as the job's own user, and may block.</summary>
internal sealed class MountFiles(Mount mount, WorkerContext context) : IMountFiles, IDisposable
{
    private readonly SafeOpen _opener = new(mount);
    private readonly MincoreHelper _helper = new();
    private readonly WindowHelpers _windowHelpers = new(context);

    public CloseWatch Closes { get; } = new();

    public bool IsOverlay => mount.Type == "overlay";

    public long? ReadPosition(OpenFile descriptor) => FdInfo.Read(descriptor)?.Position;

    public IFileHandle? Pin(OpenFile descriptor)
    {
        Descriptor pinned = SafeOpen.Pin(descriptor);

        // The descriptor's number could have gone to another file while it was being pinned.
        (FdInfo? theirs, FdInfo? ours) = (FdInfo.Read(descriptor), FdInfo.Read(Environment.ProcessId, pinned.Fd));
        bool isSame = theirs is not null && (theirs?.MountId, theirs?.Inode) == (ours?.MountId, ours?.Inode);
        return HandleOf(pinned, isSame, descriptor.Process);
    }

    public IFileHandle? Pin(FileName name, IoProcess process)
    {
        Descriptor pinned = _opener.Pin(name, process);
        return HandleOf(pinned, pinned.IsOpen, process);
    }

    // RssFile:     18432 kB
    public long ReadMappedBytes(IoProcess process) =>
        1024 * Fields.After("RssFile:"u8, KernelFile.Read(ProcPath.Of(process.Id, "status"u8))).NextNumber() ?? 0;

    public bool HasCloseEvents() => Closes.HasEvents;

    public IDirectoryWatch CreateWatch() => new DirectoryWatch(_opener);

    public void Ping(OpenFile descriptor)
    {
        using Impersonation user = new(descriptor.Process.Credentials);
        _ = Libc.statfs(ProcPath.Of(descriptor.Process.Id, "fd"u8, descriptor.Fd), stackalloc byte[256]);
    }

    public int WatchCloses(Descriptor file, Credentials credentials)
    {
        Closes.Prepare();
        using Impersonation user = new(credentials);
        return Closes.Add(file);
    }

    public IResidency Map(Descriptor file) =>
        mount.Kind == FileSystemKind.Local ? new MincoreMapping(file) : _helper.Map(file);

    /// <summary>
    /// Works through a range at the current pace. An empty one makes no call: to the kernel, a length of zero means
    /// the rest of the file.
    /// </summary>
    /// <param name="mayShare">In a window, other threads may make some of the calls on a local mount.</param>
    public void InPieces(long offset, long bytes, bool mayShare, Action<long, long> call)
    {
        CpuPlacer placer = context.Placer;
        if (mayShare && mount.Kind == FileSystemKind.Local && placer.Pacer.Pace == Pace.Windowed)
        {
            _windowHelpers.Share(offset, bytes, placer.WindowCpusBesideCaller(), call);
            return;
        }

        for (long end = offset + bytes; offset < end;)
        {
            long pieceBytes = placer.Pacer.NextPiece(end - offset);
            call(offset, pieceBytes);
            offset += pieceBytes;
        }
    }

    public void BeginTurn() => _helper.Follow(context.Placer.Version);

    /// <summary>For when the worker has no file open. It can be used again afterwards.</summary>
    public void Dispose()
    {
        _helper.Dispose();
        Closes.Release();
    }

    private FileHandle? HandleOf(Descriptor pinned, bool isRightFile, IoProcess process)
    {
        if (isRightFile && FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.IsRegular)
        {
            return new(pinned, status.State, process.Credentials, this);
        }

        pinned.Dispose();
        return null;
    }
}
