namespace Pagetide.Linux.Memory;

/// <summary>One NUMA node: its pool, its CPUs and its files.</summary>
internal sealed class NumaNode(KernelRoot root, int id, bool hasDirectory)
{
    private readonly string _cpuListPath = $"{root.Nodes}/node{id}/cpulist";
    private readonly string _numaStatPath = $"{root.Nodes}/node{id}/numastat";
    private bool? _isGpu;

    public PoolId Id { get; } = PoolId.ForNode(id);

    /// <summary>Worked out once it has memory, which a driver may add long after boot.</summary>
    public bool IsGpu => Cpus.IsEmpty && HasMemory && (_isGpu ??= GpuMemory.Is(root, id));

    public bool HasMemory { get; set; }

    public CpuSet Cpus { get; private set; }

    /// <summary>Allocations that were meant for this node and went to another, as last read.</summary>
    public long Spills { get; private set; }

    public string MemInfoPath { get; } = NodeList.MemInfoPath(root, id, hasDirectory);

    public void ReadCpus() => Cpus = CpuSet.TryParse(KernelFile.Read(_cpuListPath), out CpuSet cpus) ? cpus : default;

    public void ReadSpills() =>
        Spills = Fields.After("numa_foreign"u8, KernelFile.Read(_numaStatPath)).NextNumber() ?? 0;
}
