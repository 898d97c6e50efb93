namespace Pagetide.Linux.Streams;

/// <summary>The files backend's system calls on one mount. Each is made as the job's own user, and may block.</summary>
internal sealed class MountFiles(Mount mount, Pacer pacer, OwnOpens own) : IMountFiles
{
    private readonly SafeOpen _opener = new(mount);
    private readonly DirectoryEvents _events = new(own);

    public FetchFronts Fetching => own.Fronts;

    public long? ReadPosition(OpenFile descriptor) => FdInfo.Read(descriptor)?.Position;

    public IFileHandle? Open(OpenFile descriptor) => Open(descriptor.Name, () => _opener.Open(descriptor));

    public IFileHandle? Open(FileName name, IoProcess process) => Open(name, () => _opener.Open(name, process));

    public int? Watch(FileName directory, IoProcess process)
    {
        using Descriptor pinned = _opener.Pin(directory, process);
        return pinned.IsOpen ? _events.Watch(pinned, directory, process.Credentials) : null;
    }

    public void Unwatch(int watch) => _events.Unwatch(watch);

    public void TakeEvents(List<FileEvent> events) => _events.Take(events);

    private FileHandle? Open(FileName name, Func<FileHandle?> open)
    {
        // Any pause comes first, so that nothing is held during it.
        pacer.Wait();
        return own.Pass(name, open);
    }
}
