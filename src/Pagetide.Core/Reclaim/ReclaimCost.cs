namespace Pagetide.Core.Reclaim;

/// <summary>What one CPU frees in a second, in pagetide or in kswapd: the slowest backend of docs/results.md.</summary>
internal static class ReclaimCost
{
    public const long SmallFolioBytesPerCpuSecond = 4 * Units.GiB;

    public const long LargeFolioBytesPerCpuSecond = 8 * Units.GiB;

    /// <summary>For each kind of reclaim file.</summary>
    public const int MaxThreads = 8;

    /// <summary>A busier CPU has nothing left with which to win back headroom after a burst.</summary>
    private const double PlannedCpuShare = 0.8;

    /// <summary>Each node is freed by its kswapd and one thread of pagetide, so more CPUs would idle.</summary>
    public static int UsableCpus(int nodes) => nodes + Math.Min(nodes, MaxThreads);

    public static double BytesPerSecondOn(int cpus, long bytesPerCpuSecond) =>
        cpus * PlannedCpuShare * bytesPerCpuSecond;

    public static long CpusFor(double bytesPerSecond, long bytesPerCpuSecond) =>
        (long)Math.Ceiling(bytesPerSecond / BytesPerSecondOn(1, bytesPerCpuSecond));
}
