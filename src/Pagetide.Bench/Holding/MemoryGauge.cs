using Pagetide.Core.Cpus;
using Pagetide.Core.Sampling;
using Pagetide.Linux;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Holding;

/// <summary>
/// The memory that this process can use: that of its cpuset's nodes, or of its tightest cgroup limit.
/// </summary>
/// <param name="FreeBytes">What can be taken without any reclaim.</param>
/// <param name="AvailableBytes">That, and the cache that the kernel can evict at once.</param>
internal readonly record struct UsableMemory(long TotalBytes, long FreeBytes, long AvailableBytes)
{
    public static UsableMemory Of(IReadOnlyList<PoolSample> nodes, IEnumerable<PoolSample> limits) => limits.Aggregate(
        new UsableMemory(
            nodes.Sum(node => node.TotalBytes), nodes.Sum(node => node.HeadroomBytes), nodes.Sum(Available)),
        (least, limit) => new(
            Math.Min(least.TotalBytes, limit.TotalBytes),
            Math.Min(least.FreeBytes, limit.FreeBytes),
            Math.Min(least.AvailableBytes, Available(limit))));

    private static long Available(PoolSample pool) =>
        pool.HeadroomBytes + Math.Max(0, pool.CacheBytes - pool.UncleanBytes - pool.MappedBytes);
}

internal sealed class MemoryGauge
{
    private readonly NodeReader _reader = new(KernelRoot.Live, Environment.SystemPageSize);
    private readonly CgroupReader _groups = new(KernelRoot.Live);
    private readonly CpuSet _allowed =
        CpuSet.TryParse(
            Fields.After("Mems_allowed_list:"u8, KernelFile.Read("/proc/self/status")).Next(), out var nodes)
            ? nodes.OrIfEmpty(CpuSet.All)
            : CpuSet.All;

    public MemoryGauge()
    {
        _reader.ReadLayout();
        _reader.FindGpus();
    }

    public UsableMemory Read() => UsableMemory.Of(ReadNodes(), _groups.ReadOwnLimits());

    /// <summary>The nodes of this process's cpuset, without GPUs.</summary>
    public List<PoolSample> ReadNodes()
    {
        List<PoolSample> nodes = [];
        _reader.Read(nodes);
        return nodes.FindAll(node => !node.IsGpu && _allowed.Contains(node.Id.Node));
    }
}
