namespace Pagetide.Linux.Cpus;

/// <summary>One node's kswapd or kcompactd.</summary>
internal sealed record ReclaimThread(string Name, int Id, long StartTicks)
{
    public int Node => KernelThreadName.NodeOf(Name) ?? 0;

    /// <summary>Empty once it has ended. Unlike sched_getaffinity, this keeps the CPUs that are offline.</summary>
    public CpuSet ReadMask() =>
        ProcessStat.Read(Id)?.StartTicks == StartTicks
        && CpuSet.TryParse(
        Fields.After("Cpus_allowed_list:"u8, KernelFile.Read($"/proc/{Id}/status")).Next(), out CpuSet cpus)
            ? cpus
            : default;

    /// <summary>None are found from inside a PID namespace.</summary>
    public static List<ReclaimThread> FindAll()
    {
        List<ReclaimThread> threads = [];
        using DirectoryReader processes = DirectoryReader.Open("/proc");
        while (processes.TryReadNumber(out int process))
        {
            string name = RawPath.Of(KernelFile.Read(ProcPath.Of(process, "comm"u8))).Trim();

            // Any process can take the name, but not the flag.
            if (KernelThreadName.NodeOf(name) is not null && ProcessStat.Read(process) is { IsKernelThread: true } stat)
            {
                threads.Add(new(name, process, stat.StartTicks));
            }
        }

        return threads;
    }
}
