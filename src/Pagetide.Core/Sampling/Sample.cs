namespace Pagetide.Core.Sampling;

/// <summary>The machine at one tick. One instance is filled again and again, so a tick allocates nothing.</summary>
internal sealed class Sample
{
    /// <summary>On a monotonic clock.</summary>
    public TimeSpan Time { get; set; }

    public int PageBytes { get; set; } = 4096;

    /// <summary>Null while /proc/vmstat cannot be read.</summary>
    public MachineSample? Machine { get; set; }

    /// <summary>Read requests that local disks have completed. Only the paper's policy has them counted.</summary>
    public long DiskReadRequests { get; set; }

    /// <summary>The NUMA nodes that have memory, then the limited cgroups that are doing I/O.</summary>
    public List<Pool> Pools { get; } = [];
}
