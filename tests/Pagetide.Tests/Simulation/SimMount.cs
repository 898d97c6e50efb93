using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Simulation;

/// <summary>A descriptor that a simulated process holds.</summary>
internal sealed class SimDescriptor(int process, int fd, SimFile file, bool writes)
{
    public int Process => process;

    public int Fd => fd;

    public SimFile File => file;

    public bool Writes => writes;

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

    public int Pings { get; private set; }

    public int Start(params PoolId[] pools)
    {
        _processes[_processes.Count + 100] = (pools, default);
        return _processes.Count + 99;
    }

    public SimDescriptor Open(int process, SimFile file, bool writes = false)
    {
        file.Inode = _files.TryAdd(file.Path, file) ? _files.Count : file.Inode;
        _descriptors.Add(new(process, _nextFd++, file, writes));
        return _descriptors[^1];
    }

    public void Close(SimDescriptor descriptor)
    {
        _descriptors.Remove(descriptor);
        _watches.ForEach(watch => watch.Notify(descriptor.File, descriptor.Writes));
    }

    public void Count(int process, long readBytes, long writtenBytes = 0)
    {
        (PoolId[] pools, ProcessIo io) = _processes[process];
        _processes[process] =
            (pools, io with { ReadBytes = io.ReadBytes + readBytes, WrittenBytes = io.WrittenBytes + writtenBytes });
    }

    public long? ReadPosition(OpenFile descriptor) => Find(descriptor)?.PositionMiB * MiB;

    public IFileHandle? Pin(OpenFile descriptor) => Find(descriptor) is { } open ? new Handle(this, open.File) : null;

    public IFileHandle? Pin(string path, IoProcess process) =>
        _files.GetValueOrDefault(path) is { IsDeleted: false } file ? new Handle(this, file) : null;

    public IDirectoryWatch CreateWatch()
    {
        _watches.Add(new(this));
        return _watches[^1];
    }

    public void Ping(OpenFile descriptor) => Pings++;

    public void ListProcesses(List<int> processes) => processes.AddRange(_processes.Keys);

    public ProcessIo? ReadIo(int process) =>
        _processes[process].Io with { ReadBytes = _processes[process].Io.ReadBytes + 1 };

    public IoProcess? Describe(int process, IoProcess? known, PathFilter cgroups) =>
        new(process, 0, new(1000, 1000, []), _processes[process].Pools, IsProtected: false);

    public void Forget(PoolId limit)
    {
    }

    public void ListDescriptors(int process, int firstFd, int count, List<int> fds) => fds.AddRange(
        _descriptors.Where(open => open.Process == process && open.Fd >= firstFd).Select(open => open.Fd).Take(count));

    public OpenFile? ReadDescriptor(IoProcess process, int fd, FileScope scope) =>
        _descriptors.Find(open => open.Fd == fd) is { } open && scope.AdmitsFile(open.File.Path)
            ? new(process, fd, Mount, open.File.Inode, open.File.Path, open.Writes)
            : null;

    public bool IsStillOpen(OpenFile file) => Find(file) is not null;

    public bool IsMapped(OpenFile file) => false;

    public long? ReadSizeBytes(OpenFile file) => Find(file)?.File.SizeMiB * MiB;

    private SimDescriptor? Find(OpenFile file) => _descriptors.Find(open => open.Fd == file.Fd);

    private sealed class Handle : IFileHandle
    {
        private readonly SimMount _mount;
        private readonly SimFile _file;
        private bool _isOpen;

        public Handle(SimMount mount, SimFile file)
        {
            (_mount, _file, State) = (mount, file, file.State);
            mount.Handles++;
            mount.StatCalls++;
        }

        public FileState State { get; }

        private SimFile Opened => _isOpen ? _file : throw new InvalidOperationException("EBADF");

        public bool TryOpen()
        {
            _mount.Opens++;
            return _isOpen = true;
        }

        public FileState? ReadState()
        {
            _mount.StatCalls++;
            return _file.State;
        }

        public bool? IsCached(long offset) => Opened.IsCached(offset);

        public bool? IsClean(long offset, long bytes) => Opened.IsClean(offset, bytes);

        public void StartWriteback(long offset, long bytes) => Opened.StartWriteback(offset, bytes);

        public void Drop(long offset, long bytes) => Opened.Drop(offset, bytes);

        public void Dispose()
        {
            _mount.Handles--;
            _mount._watches.FindAll(_ => _isOpen).ForEach(watch => watch.Notify(_file, wasWritten: false));
            _isOpen = false;
        }
    }

    private sealed class Watch(SimMount mount) : IDirectoryWatch
    {
        private readonly List<string?> _directories = [];
        private readonly List<WatchedName> _events = [];

        public void Notify(SimFile file, bool wasWritten)
        {
            if (!wasWritten && _directories.IndexOf(Path.GetDirectoryName(file.Path)) is int directory and >= 0)
            {
                _events.Add(new(directory, Path.GetFileName(file.Path)));
            }
        }

        public int? Add(string path, IoProcess process, List<string> subdirectories, int maxSubdirectories)
        {
            subdirectories.AddRange(mount._files.Keys.Where(file => PathFilter.IsUnder(file, path))
                .Select(file => file[(path.Length + 1)..].Split('/')).Where(names => names.Length > 1)
                .Select(names => names[0]).Distinct().Take(maxSubdirectories));
            _directories.AddRange(_directories.Contains(path) ? [] : [path]);
            return _directories.IndexOf(path);
        }

        public void Remove(int directory) => _directories[directory] = null;

        public void Drain(List<WatchedName> closed)
        {
            closed.AddRange(_events);
            _events.Clear();
        }

        public void Dispose() => mount._watches.Remove(this);
    }
}
