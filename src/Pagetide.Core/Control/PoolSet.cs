namespace Pagetide.Core.Control;

/// <summary>The pools of the latest sample. Each keeps its identity for as long as it is sampled.</summary>
internal sealed class PoolSet
{
    private readonly Dictionary<PoolId, Pool> _known = [];

    /// <summary>The nodes, then the limits.</summary>
    public List<Pool> Each { get; } = [];

    /// <summary>All the nodes together but the GPUs': the pool of a reader that has no limit and no binding.</summary>
    public Pool AllNodes { get; } = new(PoolId.AllNodes, new());

    /// <inheritdoc cref="Governed.HasSteeredKswapd"/>
    public bool HasSteeredKswapd { get; private set; }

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
        foreach (PoolSample memory in sample.Pools)
        {
            Pool pool = _known.GetValueOrDefault(memory.Id)
                ?? new(memory.Id, memory.Id.Kind == PoolKind.Node ? AllNodes.Flow : new());
            pool.Memory = memory with { IsGpu = settings.GpuNodes?.Contains(memory.Id.Node) ?? memory.IsGpu };
            Each.Add(pool);
        }

        _known.Clear();
        bool hasGpu = Each.Exists(static pool => pool.Memory.IsGpu);
        foreach (Pool pool in Each)
        {
            _known[pool.Id] = pool;
            pool.Layer = pool.Memory.IsExcluded
                ? Layer.None
                : Layers.Of(pool.Id.Kind, pool.Memory.ForbidsSwap, hasGpu, sample, settings);
        }

        HasSteeredKswapd = settings.Backend is null && Layers.IsLeftToKswapd(PoolKind.Node, hasGpu, sample, settings);
        (AllNodes.Memory, AllNodes.Layer) = (SumOfNodes(), Layers.Of(PoolKind.Node, false, hasGpu, sample, settings));
    }
}
