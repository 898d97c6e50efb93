namespace Pagetide.Linux.Memory;

/// <summary>Samples the NUMA nodes, as they come and go.</summary>
internal sealed class NodeReader(KernelRoot root, int pageBytes)
{
    private readonly string _nodesPath = root.Nodes;
    private readonly string _zoneInfoPath = root.PathOf("proc/zoneinfo");
    private readonly string _generationsPath = root.GenerationsPath;
    private readonly string _zoneReclaimPath = root.PathOf("proc/sys/vm/zone_reclaim_mode");
    private readonly Dictionary<int, NodeZones> _zones = [];
    private volatile NumaNode[] _nodes = [];
    private CpuSet? _listed;

    /// <summary>Replaced whole when the topology changes, so any thread may read it.</summary>
    public NumaNode[] Nodes => _nodes;

    public bool UsesGenerations { get; private set; }

    /// <inheritdoc cref="KernelSupport.ReclaimsLocally"/>
    public bool ReclaimsLocally { get; private set; }

    /// <summary>Reads what changes rarely: which nodes there are, and their watermarks.</summary>
    public void ReadLayout()
    {
        ZoneInfo.Read(_zoneInfoPath, _zones);
        UsesGenerations = NodeSampling.UsesGenerations(_generationsPath);
        ReclaimsLocally = KernelFile.ReadNumber(_zoneReclaimPath) > 0;
        CpuSet listed = NodeList.Read(_nodesPath);
        if (listed != _listed)
        {
            _listed = listed;
            _nodes = ListNodes(listed);
        }

        foreach (NumaNode node in _nodes)
        {
            node.ReadCpus();
        }
    }

    /// <summary>It may wait for a GPU's driver, so it belongs on a thread other than the control thread.</summary>
    public void FindGpus() => Array.ForEach(_nodes, node => node.AskIfGpu());

    public void Read(List<PoolSample> pools)
    {
        pools.Clear();
        foreach (NumaNode node in _nodes)
        {
            long wakeBytes = _zones.GetValueOrDefault(node.Id.Node).WakePages * pageBytes;
            MemInfo info = MemInfo.Parse(KernelFile.Read(node.MemInfoPath));
            node.HasMemory = info.TotalBytes > 0;
            if (NodeSampling.ToSample(info, wakeBytes, UsesGenerations) is PoolSample memory)
            {
                pools.Add(memory with { Id = node.Id, IsGpu = node.IsGpu });
            }
        }
    }

    /// <summary>A CPU without memory of its own is counted with the first node that has some.</summary>
    public PoolId? NodeOf(int cpu) =>
        (Array.Find(_nodes, node => node.HasMemory && node.Cpus.Contains(cpu))
            ?? Array.Find(_nodes, node => node.HasMemory))?.Id;

    private NumaNode[] ListNodes(CpuSet listed) =>
    [
        .. listed.OrIfEmpty(CpuSet.Of(0)).ToArray()
            .Select(id => Array.Find(_nodes, node => node.Id.Node == id) ?? new NumaNode(root, id, !listed.IsEmpty)),
    ];
}
