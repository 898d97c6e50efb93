namespace Pagetide.Linux.Discovery;

/// <summary>Reads processes and their files from /proc. Every read that a process can hold up is guarded.</summary>
/// <param name="job">Under <c>exec</c>, the only processes that count.</param>
internal sealed class ProcessTable(NodeReader nodes, LimitList limits, StuckProcessGuard guard, JobProcessTree? job)
    : IProcessTable
{
    private readonly MountTable _mounts = new();
    private readonly LoopDevices _loops = new();

    public void ListProcesses(List<int> processes)
    {
        using DirectoryReader entries = DirectoryReader.Open("/proc");
        while (entries.TryReadNumber(out int process))
        {
            processes.Add(process);
        }

        processes.Remove(Environment.ProcessId);
    }

    // 0.52 0.48 0.31 2/311 48213
    public int ReadNewestId() => (int)(new Fields(KernelFile.Read("/proc/loadavg\0"u8)).Skip(4).NextNumber() ?? 0);

    public ProcessIo? ReadIo(int process) =>
        guard.Read(process, 0, static (id, _) => ProcessIo.Parse(KernelFile.Read(ProcPath.Of(id, "io"u8))));

    public long? ReadFaults(int process) => ReadStat(process)?.Faults;

    public int? ReadParent(int process) => ReadStat(process)?.Parent;

    public IoProcess? Describe(int process, IoProcess? known, PathFilter cgroups)
    {
        if (ReadStat(process) is not ProcessStat stat || stat.Parent == Environment.ProcessId
            || nodes.NodeOf(stat.Cpu) is not PoolId node)
        {
            return null;
        }

        Credentials? credentials = known?.StartTicks == stat.StartTicks
            ? known.Credentials
            : guard.Read(process, job, static (id, job) => job?.Includes(id) == false ? null : Credentials.Read(id));
        if (credentials is null)
        {
            return null;
        }

        Membership membership = limits.MembershipOf(limits.Tree?.MemoryGroupOf(process), cgroups);
        return new(process, stat.StartTicks, credentials, [node, .. membership.Limits], membership.IsProtected)
        {
            Cpu = Math.Clamp(stat.Cpu, 0, CpuSet.Capacity - 1),
            CpuTicks = stat.CpuTicks,
            Faults = stat.Faults,
        };
    }

    public void Forget(PoolId limit) => limits.Forget(limit);

    public void ListDescriptors(int process, int firstFd, int count, List<int> fds)
    {
        using DirectoryReader entries = new(Descriptor.Open(ProcPath.Of(process, "fd"u8), Libc.O_DIRECTORY));
        while (fds.Count < count && entries.TryReadNumber(out int fd))
        {
            if (fd >= firstFd)
            {
                fds.Add(fd);
            }
        }
    }

    public OpenFile? ReadDescriptor(IoProcess process, int fd) =>
        guard.Read(process.Id, fd, ProcPath.ReadLink) is ['/', ..] path
            && FdInfo.Read(process.Id, fd) is { MayBeFollowed: true } info
            && _mounts.Find(process.Id, info.MountId) is { HasPageCache: true } mount
            ? new(process, fd, mount, info.Inode, FileName.Of(path, process.Id, mount, _mounts.Own), info.Access)
            : null;

    public bool IsStillOpen(OpenFile file) =>
        guard.Read(file.Process.Id, file, static (_, file) => FdInfo.Read(file)) is not null;

    public List<(OpenFile File, long Bytes)> ReadMappings(IoProcess process, long minBytes)
    {
        List<Mapping> mappings = guard.Read(process.Id, minBytes, Mapping.ReadAll) ?? [];
        List<Mount> mounts = mappings.Count > 0 ? Mount.ReadAll(process.Id) : [];
        return
        [
            .. from mapping in mappings
               let file = ByPath(process, mapping.Path, mounts, mapping.IsSharedWritable)
               where file is not null
               select (file with { IsMapped = true }, mapping.Bytes),
        ];
    }

    public List<OpenFile> ReadBusyImages(IoProcess user) =>
        [.. _loops.ReadBusy().Select(loop => ByPath(user, loop.Path, _mounts.Own, loop.Writes)).OfType<OpenFile>()];

    public long? ReadSizeBytes(OpenFile file) => guard.Read(file.Process.Id, file.Fd, static long? (id, fd) =>
        FileStatus.TryRead(ProcPath.Of(id, "fd"u8, fd), out FileStatus status) ? status.SizeBytes : null);

    private ProcessStat? ReadStat(int process) => guard.Read(process, 0, static (id, _) => ProcessStat.Read(id));

    private OpenFile? ByPath(IoProcess process, string path, List<Mount> mounts, bool canWrite) =>
        MountTable.Holding(path, mounts) is Mount mount
            ? new(process, OpenFile.NoDescriptor, mount, Inode: null, FileName.Of(path, process.Id, mount, _mounts.Own),
                canWrite ? Access.ReadWrite : Access.Read)
            : null;
}
