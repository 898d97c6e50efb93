namespace Pagetide.Core.Control;

/// <summary>The pools of the latest sample. Each keeps its identity for as long as it is sampled.</summary>
internal sealed class PoolSet
{
    private readonly Dictionary<PoolId, Pool> _known = [];

    /// <summary>The nodes, then the cgroups that are busy or over their cap.</summary>
    public List<Pool> Each { get; } = [];

    /// <summary>All the nodes together but the GPUs': the pool of a reader that has no limit and no binding.</summary>
    public Pool AllNodes { get; } = new(PoolId.AllNodes, new());

    /// <inheritdoc cref="Governed.HasSteeredKswapd"/>
    public bool HasSteeredKswapd { get; private set; }

    /// <inheritdoc cref="Governed.MayMissRefaults"/>
    public bool MayMissRefaults { get; private set; }

    /// <summary>Adds up the nodes in which cache belongs: all of them, or those listed.</summary>
    public PoolSample SumOfNodes(int[]? nodes = null)
    {
        PoolSample sum = new() { Id = PoolId.AllNodes };
        foreach (Pool pool in Each)
        {
            sum = IsAmong(pool, nodes) ? sum.With(pool.Memory) : sum;
        }

        return sum;
    }

    public static bool IsAmong(Pool pool, int[]? nodes) =>
        pool.IsNode && !pool.Memory.IsGpu && (nodes is null || nodes.AsSpan().Contains(pool.Id.Node));

    public void Update(Sample sample, Settings settings)
    {
        Each.Clear();
        foreach (PoolSample memory in sample.Nodes)
        {
            Pool pool = _known.GetValueOrDefault(memory.Id) ?? new(memory.Id, AllNodes.Flow);
            pool.Memory = memory with { IsGpu = settings.GpuNodes?.Contains(memory.Id.Node) ?? memory.IsGpu };
            Each.Add(pool);
        }

        bool hasGpu = Each.Exists(static pool => pool.Memory.IsGpu);
        (AllNodes.Layer, HasSteeredKswapd) = Layers.OfNodes(hasGpu, sample, settings);
        AllNodes.Memory = SumOfNodes();
        MayMissRefaults =
            sample.Support is { UsesGenerations: true, NodeCount: > 1, ReclaimsLocally: false } && !settings.MakeRoom;
        _known.Clear();
        foreach (Pool pool in Each)
        {
            (_known[pool.Id], pool.Layer) = (pool, AllNodes.Layer);
        }

        foreach (Group group in sample.Groups.Awake)
        {
            bool isBusyLimit = group.HasOwnLimit && group.Schedule.IsAwake(sample.Time);
            bool hasRoom = Each.Count < sample.Nodes.Count + GroupTable.MaxPools;
            if (group.Pool?.HasRequest == true || (hasRoom && (isBusyLimit || group.CapBytes is not null)))
            {
                Each.Add(PoolOf(group, sample, settings));
            }
        }
    }

    private Pool PoolOf(Group group, Sample sample, Settings settings)
    {
        Pool pool = group.Pool ??= new(PoolId.ForGroup(group.Path), group.Flow) { Group = group };
        PoolSample memory = GroupMemory.Of(group);
        bool capsOnlyItsFiles = sample.Groups.Rules.CapsOnlyItsFiles(group);
        if (capsOnlyItsFiles)
        {
            // No counter tells one command's cache from that of the others in its group.
            long undroppedBytes = AllNodes.Flow.TotalGrownBytes - sample.Groups.Root.Streams.DroppedBytes;
            memory.CappedBytes = Math.Clamp(undroppedBytes, 0, group.HasSample ? memory.CacheBytes : long.MaxValue);
        }

        pool.Layer =
            Layers.OfGroup(memory, isCommandsOwn: group.Claim is not null && !capsOnlyItsFiles, sample, settings);
        pool.Memory = memory;
        return pool;
    }
}
