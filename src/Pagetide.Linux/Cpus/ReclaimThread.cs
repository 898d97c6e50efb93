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

    /// <summary>None are found from inside a PID namespace. Any process can take the name, but not the flag.</summary>
    public static List<ReclaimThread> FindAll() =>
    [
        .. from process in ProcessReader.FindNamed(name => KernelThreadName.NodeOf(name) is not null)
           let stat = ProcessStat.Read(process.Id)
           where stat?.IsKernelThread == true
           select new ReclaimThread(process.Name, process.Id, stat!.Value.StartTicks),
    ];
}
