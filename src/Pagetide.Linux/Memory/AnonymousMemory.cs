namespace Pagetide.Linux.Memory;

/// <summary>Memory that a process takes only for its effect on the machine.</summary>
internal static class AnonymousMemory
{
    public const int MPOL_PREFERRED = 1;
    public const int MPOL_BIND = 2;
    public const int MPOL_INTERLEAVE = 3;
    public const int MAP_POPULATE = 0x8000;

    private const int ReadAndWrite = 3;
    private const int PrivateAndAnonymous = 0x22;

    /// <summary>Makes this process the OOM killer's first choice. That needs no privilege.</summary>
    public static int OfferToOomKiller() => KernelFile.Write("/proc/self/oom_score_adj", "1000");

    /// <summary>Sets where the calling thread's new memory comes from. Returns 0 or the error number.</summary>
    public static unsafe int SetPolicy(int mode, CpuSet nodes) =>
        Libc.syscall(Libc.IsArm64 ? 237 : 238, mode, (long)&nodes, NodeList.MaxNodes + 1) == 0 ? 0 : Errno.Last;

    /// <summary>Returns -1 on failure.</summary>
    public static nint Map(long bytes, int flags = 0) =>
        Libc.mmap(0, (nint)bytes, ReadAndWrite, PrivateAndAnonymous | flags, -1, 0);
}
