namespace Pagetide.Linux.Memory;

/// <summary>Whether a reclaim request that does not forbid swapping could swap.</summary>
internal sealed class Swap(KernelRoot root)
{
    private readonly string _memInfoPath = root.PathOf("proc/meminfo");
    private readonly string _swappinessPath = root.PathOf("proc/sys/vm/swappiness");

    public static long ReadSwappedOutPages() => VmStat.Parse(KernelFile.Read("/proc/vmstat")).SwappedOutPages ?? 0;

    /// <summary>True unless the kernel shows otherwise.</summary>
    public bool IsPossible() =>
        MemInfo.Parse(KernelFile.Read(_memInfoPath)).SwapTotalBytes != 0 && KernelFile.ReadNumber(_swappinessPath) != 0;
}
