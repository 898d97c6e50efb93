using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Simulation;

/// <summary>One file system and the processes that use it, answering as /proc and the kernel would.</summary>
internal sealed class SimMount : IMountFiles, IProcessTable
{
    private readonly Dictionary<string, SimFile> _files = [];
    private readonly List<SimDescriptor> _descriptors = [];
    private readonly Dictionary<int, string> _watches = [];
    private readonly List<FileEvent> _events = [];
    private int _nextFd = 3;
    private int _nextWatch;

    public Mount Mount { get; set; } = new(1, 1, "/data", "ext4");

    /// <summary>Each has its place in this list, plus one, as its id.</summary>
    public List<SimProcess> Processes { get; } = [];

    /// <summary>The descriptors that pagetide holds here.</summary>
    public int Handles { get; private set; }

    /// <summary>By pagetide.</summary>
    public int Opens { get; private set; }

    public IEnumerable<string> WatchedDirectories => _watches.Values;

    /// <summary>Read-ahead opens these too, so it hides their events, and reports closes and later opens.</summary>
    public HashSet<SimFile> Fetched { get; } = [];

    public List<OpenFile> Released { get; } = [];

    public SimDescriptor Open(SimProcess process, SimFile file, Access access)
    {
        bool isSecond = Fetched.Contains(file) && _files.ContainsKey(file.Path);
        _files[file.Path] = file;
        _descriptors.Add(new(process, _nextFd++, file, access));
        Notify(file, isSecond ? FileEventKind.Reopened : FileEventKind.Opened);
        return _descriptors[^1];
    }

    public void Close(SimDescriptor descriptor)
    {
        if (Fetched.Contains(descriptor.File))
        {
            OpenFile file = ReadDescriptor(Describe(descriptor.Process.Id, null, null), descriptor.Fd);
            Released.Add(file with { Fd = OpenFile.NoDescriptor, FetchedAgo = TimeSpan.Zero });
        }

        _descriptors.Remove(descriptor);
        Notify(descriptor.File, descriptor.Access == Access.Read ? FileEventKind.Read : FileEventKind.Written);
    }

    public void Delete(SimFile file)
    {
        file.IsDeleted = true;
        Notify(file, FileEventKind.Removed);
    }

    public FetchFronts Fetching { get; set; } = FetchFronts.None;

    public long? ReadPosition(OpenFile descriptor) => Find(descriptor.Fd)?.PositionMiB * MiB;

    public IFileHandle? Open(OpenFile descriptor) =>
        Find(descriptor.Fd) is { } open ? new Handle(this, open.File) : null;

    public IFileHandle? Open(FileName name, IoProcess process) =>
        _files.GetValueOrDefault(name.Seen) is { IsDeleted: false } file ? new Handle(this, file) : null;

    public int? Watch(FileName directory, IoProcess process)
    {
        _watches[++_nextWatch] = directory.Seen;
        return _nextWatch;
    }

    public void Unwatch(int watch) => _watches.Remove(watch);

    public void TakeEvents(List<FileEvent> events)
    {
        events.AddRange(_events);
        _events.Clear();
    }

    public int ReadNewestId() => Processes.Count;

    public long? ReadFaults(int process) => 0;

    public int? ReadParent(int process) => Processes[process - 1].Parent?.Id;

    public bool MapsData(int process, long minBytes) => false;

    // A short-lived child is never in a listing.
    public List<int> ListProcesses() =>
        [.. Processes.Where(process => process.Parent is null).Select(process => process.Id)];

    public ProcessIo? ReadIo(int process) => Processes[process - 1].Io;

    public IoProcess? Describe(int process, IoProcess? known, PathFilter cgroups) =>
        new(process, 0, new(1000, 1000, []), Processes[process - 1].Job?.Id.Name ?? "/")
        {
            BoundNodes = Processes[process - 1].BoundNodes,
        };

    public IEnumerable<OpenFile> DescribePaths(string glob) =>
    [
        new(new(0, 0, new(0, 0, [])),
            OpenFile.NoDescriptor, Mount, Inode: null, new(glob, glob, 0), Access.Read),
    ];

    public void ListDescriptors(int process, int firstFd, int count, List<int> fds) => fds.AddRange(
        _descriptors.Where(open => open.Process.Id == process && open.Fd >= firstFd)
            .Select(open => open.Fd).Take(count));

    public OpenFile? ReadDescriptor(IoProcess process, int fd) => Find(fd) is { } open
        ? new(process, fd, Mount, Inode: null, new(open.File.Path, open.File.Path, process.Id), open.Access)
        {
            SizeBytes = Mount.Kind == FileSystemKind.Local ? open.File.SizeMiB * MiB : null,
        }
        : null;

    private SimDescriptor? Find(int fd) => _descriptors.Find(open => open.Fd == fd);

    private void Notify(SimFile file, FileEventKind kind) => _events.AddRange(_watches
        .Where(watch => watch.Value == Path.GetDirectoryName(file.Path))
        .Where(_ => kind == FileEventKind.Reopened || !Fetched.Contains(file))
        .Select(watch => new FileEvent(kind, watch.Key, Path.GetFileName(file.Path))));

    private sealed class Handle : IFileHandle
    {
        private readonly SimMount _mount;
        private readonly SimFile _file;

        public Handle(SimMount mount, SimFile file)
        {
            (_mount, _file, State) = (mount, file, file.State);
            (mount.Handles, mount.Opens, file.Opens) = (mount.Handles + 1, mount.Opens + 1, file.Opens + 1);
            mount.Notify(file, FileEventKind.Opened);
        }

        public FileState State { get; }

        public long? CachedBytes(ByteRange range) => _file.CachedBytes(range);

        public bool? IsClean(ByteRange range) => _file.IsClean(range);

        public void StartWriteback(ByteRange range) => _file.StartWriteback(range);

        public void Drop(ByteRange range) => _file.Drop(range);

        public void Dispose()
        {
            _mount.Handles--;
            _mount.Notify(_file, FileEventKind.Read);
        }
    }
}
