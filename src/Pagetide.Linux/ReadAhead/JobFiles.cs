namespace Pagetide.Linux.ReadAhead;

/// <summary>What the planner of read-ahead sees of a job. A dead server stops its thread, and nothing else.</summary>
internal sealed class JobFiles(JobProcessTree job, ProcessReader processes, OwnOpens own) : IJobFiles
{
    private readonly JobMembers _members = new(job, processes);
    private readonly JobOpener _opener = new();

    /// <summary>After each look.</summary>
    public void Release() => _opener.Release();

    public IEnumerable<int> ListProcesses() => _members.List();

    public ReadCounters? ReadCounters(int process)
    {
        ReadCounters? counters = processes.ReadCounters(process);
        if (counters is null)
        {
            _members.Remove(process);
        }

        return counters;
    }

    // As if it were young, so that its environment is read again: it may have run another program since.
    public IoProcess? Describe(int process, IoProcess? known, PathFilter cgroups) =>
        processes.Describe(process, known is null ? null : known with { CpuTicks = default }, cgroups);

    public List<OpenFile> ReadDescriptors(IoProcess process, int count)
    {
        List<int> fds = [];
        processes.ListDescriptors(process.Id, 0, count, fds);
        return
        [
            .. from fd in fds
               let sizeBytes = SizeBytesOf(ProcPath.Of(process.Id, "fd"u8, fd))
               let file = sizeBytes is null ? null : processes.ReadDescriptor(process, fd)
               where file is not null
               select file with { SizeBytes = file.SizeBytes ?? sizeBytes },
        ];
    }

    public List<MappedFile> ReadMappings(IoProcess process, long minBytes) => processes.ReadMappings(process, minBytes);

    public ICacheView? ViewCache(OpenFile file) => own.Hold(file.Name, isGuess: false, () => _opener.Open(file));

    public ICacheView ViewMapping(MappedFile mapping) => new PageMap(mapping);

    public Listed[] List(OpenFile directory, int maxEntries)
    {
        using Descriptor pinned = _opener.PinDirectory(directory);
        Descriptor opened = SafeOpen.Reopen(pinned, directory.Process.Credentials, Libc.O_DIRECTORY);
        MincoreMapping.TryPrepare(opened);
        using DirectoryReader entries = new(opened);
        List<Listed> listed = [];
        while (listed.Count <= maxEntries && entries.MoveNext())
        {
            if (entries.IsDirectory || entries.MayBeRegular)
            {
                listed.Add(new(RawPath.Of(entries.Name[..^1]), entries.Inode, entries.IsDirectory));
            }
        }

        return listed.Count > maxEntries ? [] : [.. listed];
    }

    public long? ReadSizeBytes(OpenFile file)
    {
        using Descriptor pinned = _opener.Pin(file);
        return SizeBytesOf(ProcPath.OfOwn(pinned.Fd));
    }

    private static long? SizeBytesOf(ReadOnlySpan<byte> path) =>
        FileStatus.TryRead(path, out FileStatus status) && status.IsRegular ? status.SizeBytes : null;
}
