namespace Pagetide.Core.Sampling;

/// <summary>What a sample must hold beyond the little that is read at rest.</summary>
[Flags]
internal enum SampleNeeds
{
    None = 0,

    /// <summary>Even at rest, for a policy that does not wait for I/O.</summary>
    Nodes = 1,

    /// <summary>Also when only free memory has moved.</summary>
    Allocations = 2,

    DiskRequests = 4,
}

/// <summary>
/// Everything that one tick knows. One instance is filled again and again, so a tick allocates nothing.
/// </summary>
internal sealed class Sample
{
    /// <summary>On a monotonic clock.</summary>
    public TimeSpan Time { get; set; }

    /// <summary>The CPU time that a tick under I/O has lately cost.</summary>
    public TimeSpan TickCost { get; set; }

    public int PageBytes { get; set; } = 4096;

    /// <summary>Null while /proc/vmstat cannot be read.</summary>
    public MachineSample? Machine { get; set; }

    /// <inheritdoc cref="CacheMotion"/>
    public bool IsCacheMoving { get; set; }

    /// <summary>Read requests that local disks have completed. Counted only for the paper's policy.</summary>
    public long DiskReadRequests { get; set; }

    /// <summary>The NUMA nodes that have memory.</summary>
    public List<PoolSample> Nodes { get; } = [];

    public GroupTable Groups { get; init; } = new();

    public Placement Placement { get; set; }

    /// <summary>For work that is not urgent. It tells who else is on pagetide's CPUs.</summary>
    public Pace UnhurriedPace { get; set; } = Pace.Throttled;

    public SpareLoad SpareLoad { get; set; }

    /// <inheritdoc cref="ScanResult.Bindings"/>
    public int[][] Bindings { get; set; } = [];

    /// <inheritdoc cref="ScanResult.IsIoExcluded"/>
    public bool IsIoExcluded { get; set; }

    public KernelSupport Support { get; set; }

    /// <summary>Requests that had ended before the memory was read, so the figures hold all of their work.</summary>
    public List<ReclaimResult> Results { get; } = [];

    public List<MountSummary> Mounts { get; } = [];
}
