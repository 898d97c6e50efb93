namespace Pagetide.Linux.Discovery;

/// <summary>Reads processes and their descriptors from /proc.</summary>
/// <param name="job">Under <c>exec</c>, the only processes that count.</param>
internal sealed class ProcessTable(NodeReader nodes, LimitList limits, JobProcessTree? job) : IProcessTable
{
    private const int MaxKnownMounts = 1024;

    private readonly Dictionary<(int Process, long MountId), Mount?> _mounts = [];

    public void ListProcesses(List<int> processes)
    {
        using DirectoryReader entries = DirectoryReader.Open("/proc");
        while (entries.TryReadNumber(out int process))
        {
            processes.Add(process);
        }

        processes.Remove(Environment.ProcessId);
    }

    public ProcessIo? ReadIo(int process) => ProcessIo.Parse(KernelFile.Read(ProcPath.Of(process, "io"u8)));

    public IoProcess? Describe(int process, IoProcess? known, PathFilter cgroups)
    {
        if (ProcessStat.Read(process) is not ProcessStat stat || nodes.NodeOf(stat.Cpu) is not PoolId node)
        {
            return null;
        }

        Credentials? credentials = known?.StartTicks == stat.StartTicks ? known.Credentials
            : job?.Includes(process) == false ? null
            : Credentials.Read(process);
        if (credentials is null)
        {
            return null;
        }

        Membership membership = limits.MembershipOf(limits.Tree?.MemoryGroupOf(process), cgroups);
        return new(process, stat.StartTicks, credentials, [node, .. membership.Limits], membership.IsProtected)
        {
            Cpu = Math.Clamp(stat.Cpu, 0, CpuSet.Capacity - 1),
            CpuTicks = stat.CpuTicks,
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

    public OpenFile? ReadDescriptor(IoProcess process, int fd, FileScope scope) =>
        ProcPath.ReadLink(process.Id, fd) is ['/', ..] path && scope.AdmitsFile(path)
            && FdInfo.Read(process.Id, fd) is { MayBeFollowed: true } info
            && MountOf(process.Id, info.MountId) is Mount mount
            ? new(process, fd, mount, info.Inode, path, info.CanWrite, Environment.SystemPageSize)
            : null;

    public bool IsStillOpen(OpenFile file) => FdInfo.Read(file) is not null;

    public bool IsMapped(OpenFile file) => Mappings.Maps(file.Process.Id, file.Inode, RawPath.ToBytes(file.Path));

    public long? ReadSizeBytes(OpenFile file) =>
        FileStatus.TryRead(ProcPath.Of(file.Process.Id, "fd"u8, file.Fd), out FileStatus status)
            ? status.SizeBytes
            : null;

    private Mount? MountOf(int process, long id)
    {
        if (_mounts.Count >= MaxKnownMounts)
        {
            _mounts.Clear();
        }

        return _mounts.TryGetValue((process, id), out Mount? mount) ? mount : _mounts[(process, id)] =
            Mount.Find(process, id);
    }
}
