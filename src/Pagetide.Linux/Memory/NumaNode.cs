namespace Pagetide.Linux.Memory;

/// <summary>One NUMA node: its pool, its CPUs and its files.</summary>
internal sealed class NumaNode(KernelRoot root, int id, bool hasDirectory)
{
    private readonly string _cpuListPath = $"{root.Nodes}/node{id}/cpulist";

    public PoolId Id { get; } = PoolId.ForNode(id);

    public bool IsGpu { get; private set; }

    public bool HasMemory { get; set; }

    public CpuSet Cpus { get; private set; }

    public string MemInfoPath { get; } = NodeList.MemInfoPath(root, id, hasDirectory);

    public void ReadCpus() => Cpus = CpuSet.TryParse(KernelFile.Read(_cpuListPath), out CpuSet cpus) ? cpus : default;

    /// <summary>A driver may be loaded long after boot.</summary>
    public void AskIfGpu() => IsGpu = hasDirectory && Cpus.IsEmpty && (IsGpu || GpuMemory.Is(root, id));
}
