using System.Runtime.InteropServices;

namespace Pagetide.Bench.Jobs;

/// <summary>What getrusage has counted.</summary>
/// <param name="DiskReadBytes">From a disk or a server, with readahead. Holes count for nothing.</param>
internal readonly partial record struct ResourceUsage(double KernelSeconds, long DiskReadBytes)
{
    private const int RUSAGE_CHILDREN = -1;
    private const int RUSAGE_THREAD = 1;

    public static ResourceUsage OfThisThread => Read(RUSAGE_THREAD);

    /// <summary>Of the children that have ended, with all that they waited for.</summary>
    public static ResourceUsage OfEndedChildren => Read(RUSAGE_CHILDREN);

    public ResourceUsage Since(ResourceUsage start) =>
        new(Math.Round(KernelSeconds - start.KernelSeconds, 6), DiskReadBytes - start.DiskReadBytes);

    private static ResourceUsage Read(int who)
    {
        const int SystemTime = 2, InputBlocks = 11;
        Span<long> usage = stackalloc long[18];
        getrusage(who, usage);
        return new(usage[SystemTime] + (usage[SystemTime + 1] / 1e6), usage[InputBlocks] * 512);
    }

    [LibraryImport("libc")]
    private static partial void getrusage(int who, Span<long> usage);
}
