using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Simulation;

/// <summary>A descriptor that a simulated process holds.</summary>
internal sealed class SimDescriptor(int process, int fd, SimFile file, Access access)
{
    public int Process => process;

    public int Fd => fd;

    public SimFile File => file;

    public Access Access => access;

    public bool Writes { get; set; } = access == Access.Write;

    /// <summary>The process uses it through a mapping.</summary>
    public bool IsMapped { get; set; }

    public long PositionMiB { get; set; }
}

/// <summary>One file system and the processes that use it, answering as /proc and the kernel would.</summary>
internal sealed class SimMount(string type = "ext4") : IMountFiles, IProcessTable
{
    private readonly Dictionary<string, SimFile> _files = [];
    private readonly List<SimDescriptor> _descriptors = [];
    private readonly List<Watch> _watches = [];
    private readonly Dictionary<int, (PoolId[] Pools, ProcessIo Io)> _processes = [];
    private int _nextFd = 3;

    public Mount Mount { get; } = new(1, 1, "/data", type);

    /// <summary>The descriptors that pagetide holds here.</summary>
    public int Handles { get; private set; }

    public int Opens { get; private set; }

    public int StatCalls { get; private set; }

    public long Faults { get; set; }

    public bool AreChildrenOfFirst { get; set; }

    public int Pings { get; private set; }

    public int Start(params PoolId[] pools)
    {
        _processes[_processes.Count + 100] = (pools, default);
        return _processes.Count + 99;
    }

    public SimDescriptor Open(int process, SimFile file, Access access = Access.Read)
    {
        file.Inode = _files.TryAdd(file.Path, file) ? _files.Count : file.Inode;
        _descriptors.Add(new(process, _nextFd++, file, access));
        _watches.ForEach(watch => watch.Notify(file, FileEventKind.Opened));
        return _descriptors[^1];
    }

    public void Close(SimDescriptor descriptor)
    {
        _descriptors.Remove(descriptor);
        descriptor.File.Closes++;
        FileEventKind kind = descriptor.Access == Access.Read ? FileEventKind.Read : FileEventKind.Written;
        _watches.ForEach(watch => watch.Notify(descriptor.File, kind));
    }

    public void Count(int process, long readBytes, long writtenBytes = 0)
    {
        (PoolId[] pools, ProcessIo io) = _processes[process];
        _processes[process] =
            (pools, io with { ReadBytes = io.ReadBytes + readBytes, WrittenBytes = io.WrittenBytes + writtenBytes });
    }

    public long? ReadPosition(OpenFile descriptor) => Find(descriptor)?.PositionMiB * MiB;

    public IFileHandle? Pin(OpenFile descriptor) => Find(descriptor) is { } open ? new Handle(this, open.File) : null;

    public IFileHandle? Pin(FileName name, IoProcess process) =>
        _files.GetValueOrDefault(name.Seen) is { IsDeleted: false } file ? new Handle(this, file) : null;

    public IDirectoryWatch CreateWatch()
    {
        _watches.Add(new(this));
        return _watches[^1];
    }

    public long ReadMappedBytes(IoProcess process) => _descriptors.Where(open => open.IsMapped)
        .Sum(open => open.File.Cached.Count(page => page >= open.File.MappedFromMiB) * MiB);

    public bool HasCloseEvents() => false;

    public int ReadNewestId() => _processes.Count + 99;

    public long? ReadFaults(int process) => Faults;

    public int? ReadParent(int process) => process > 100 && AreChildrenOfFirst ? 100 : null;

    public List<(OpenFile File, long Bytes)> ReadMappings(IoProcess process, long minBytes) =>
        [.. _descriptors.Where(open => open.IsMapped).Select(open =>
            (ReadDescriptor(process, open.Fd)! with { Fd = OpenFile.NoDescriptor, IsMapped = true }, 64 * MiB))];

    public List<OpenFile> ReadBusyImages(IoProcess user) => [];

    public void Ping(OpenFile descriptor) => Pings++;

    public void ListProcesses(List<int> processes) => processes.AddRange(_processes.Keys);

    public ProcessIo? ReadIo(int process) =>
        _processes[process].Io with { ReadBytes = _processes[process].Io.ReadBytes + 1 };

    public IoProcess? Describe(int process, IoProcess? known, PathFilter cgroups) =>
        new(process, 0, new(1000, 1000, []), _processes[process].Pools, IsProtected: false) { Faults = Faults };

    public void Forget(PoolId limit)
    {
    }

    public void ListDescriptors(int process, int firstFd, int count, List<int> fds) => fds.AddRange(
        _descriptors.Where(open => open.Process == process && open.Fd >= firstFd).Select(open => open.Fd).Take(count));

    public OpenFile? ReadDescriptor(IoProcess process, int fd) =>
        _descriptors.Find(open => open.Fd == fd) is { } open
            ? new(process, fd, Mount, open.File.Inode, new(open.File.Path, open.File.Path, process.Id), open.Access)
            : null;

    public bool IsStillOpen(OpenFile file) => Find(file) is not null;

    public long? ReadSizeBytes(OpenFile file) => Find(file)?.File.SizeMiB * MiB;

    private SimDescriptor? Find(OpenFile file) => _descriptors.Find(open => open.Fd == file.Fd);

    private sealed class Handle : IFileHandle
    {
        private readonly SimMount _mount;
        private readonly SimFile _file;
        private bool _isOpen;
        private int _closes;

        public Handle(SimMount mount, SimFile file)
        {
            (_mount, _file, State) = (mount, file, file.State);
            mount.Handles++;
            mount.StatCalls++;
        }

        public FileState State { get; }

        private SimFile Opened => _isOpen ? _file : throw new InvalidOperationException("EBADF");

        public bool TakeCloseEvent() => _closes != (_closes = _file.Closes);

        public bool TryOpen(bool watchesCloses = false)
        {
            _closes = _file.Closes;
            _mount._watches.ForEach(watch => watch.Notify(_file, FileEventKind.Opened));
            _mount.Opens++;
            return _isOpen = true;
        }

        public FileState? ReadState()
        {
            _mount.StatCalls++;
            return _file.State;
        }

        public long? CachedBytes(long offset, long bytes) => Opened.CachedBytesIn(offset, bytes);

        public bool? IsClean(long offset, long bytes) => Opened.IsClean(offset, bytes);

        public void StartWriteback(long offset, long bytes) => Opened.StartWriteback(offset, bytes);

        public void Drop(long offset, long bytes) => Opened.Drop(offset, bytes);

        public void Dispose()
        {
            _mount.Handles--;
            _mount._watches.FindAll(_ => _isOpen).ForEach(watch => watch.Notify(_file, FileEventKind.Read));
            _isOpen = false;
        }
    }

    private sealed class Watch(SimMount mount) : IDirectoryWatch
    {
        private readonly List<string?> _directories = [];
        private readonly List<FileEvent> _events = [];

        public void Notify(SimFile file, FileEventKind kind)
        {
            if (_directories.IndexOf(Path.GetDirectoryName(file.Path)) is int directory and >= 0)
            {
                _events.Add(new(kind, new(directory, Path.GetFileName(file.Path))));
            }
        }

        public int? Add(FileName name, IoProcess process, List<(string Name, bool IsDirectory)> entries,
            bool listsFiles, int maxEntries)
        {
            string path = name.Seen;
            entries.AddRange(mount._files.Keys.Where(file => PathFilter.IsUnder(file, path))
                .Select(file => file[(path.Length + 1)..].Split('/')).Where(names => names.Length > 1)
                .Select(names => (names[0], true)).Distinct().Take(maxEntries));
            _directories.AddRange(_directories.Contains(path) ? [] : [path]);
            return _directories.IndexOf(path);
        }

        public void Remove(int directory) => _directories[directory] = null;

        public void Drain(List<FileEvent> events)
        {
            events.AddRange(_events);
            _events.Clear();
        }

        public void Dispose() => mount._watches.Remove(this);
    }
}
