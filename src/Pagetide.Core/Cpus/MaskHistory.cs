namespace Pagetide.Core.Cpus;

/// <summary>One kernel thread's mask as pagetide found it, and as it last left it.</summary>
/// <param name="Online">The CPUs that were online then.</param>
internal readonly record struct MaskHistory(CpuSet Original, CpuSet Applied, CpuSet Online)
{
    /// <summary>Otherwise it lacks only CPUs that are offline, which no mask can be given.</summary>
    public bool IsSteered => (Applied & Online) != (Original & Online);

    /// <summary>
    /// The mask to go back to. One that pagetide did not set is an administrator's, and takes the original's place,
    /// unless CPUs have come or gone: then it is the kernel's doing.
    /// </summary>
    public CpuSet OriginalGiven(in CpuSet now, in CpuSet online) =>
        now == Applied ? Original : online != Online ? Original | (now - Online) : now;
}
