namespace Pagetide.Core.Policies;

/// <summary>
/// For the gap between two jobs: evicts until each chosen node has an amount free, with or without I/O.
/// The kernel gives up cold cache first, and this goes on into hot cache only if that was not enough.
/// </summary>
/// <param name="free">What each node should have free.</param>
/// <param name="nodes">The nodes to free, or none for all.</param>
internal sealed class FreeMemoryPolicy(Amount free, IReadOnlyCollection<int> nodes) : IPolicy
{
    private const long MaxRequestBytes = 4 * PoolGovernor.MaxRequestBytes;

    private static readonly Amount CacheFloor = Amount.OfPercent(2);

    /// <summary>All clean cache that is cold or not mapped, above the floor.</summary>
    public static ReclaimBudget BudgetOf(in PoolSample node) =>
        new(node with { ColdBytes = Math.Max(node.ColdBytes, node.CacheBytes - node.MappedBytes) }, CacheFloor);

    public bool IsChosen(Pool pool) => pool.IsNode && (nodes.Count == 0 || nodes.Contains(pool.Id.Node));

    public TimeSpan Decide(Sample sample, PoolSet pools, Settings settings, List<Decision> decisions)
    {
        bool anyNode = pools.Each.TrueForAll(pool => !pool.IsNode || IsChosen(pool) || pool.Memory.CacheBytes == 0);
        foreach (Pool pool in pools.Each)
        {
            decisions.Add(IsChosen(pool) ? Decide(pool.Memory) with { AnyNode = anyNode } : default);
        }

        return TimeSpan.FromMilliseconds(20);
    }

    private Decision Decide(PoolSample memory)
    {
        long targetBytes = free.BytesOf(memory.TotalBytes);
        long shortBytes = targetBytes - memory.FreeBytes;
        ReclaimBudget budget = BudgetOf(memory);
        ReasonCode code = shortBytes > 0 ? ReasonCode.Reclaiming : ReasonCode.EnoughHeadroom;

        // Kernels before 6.9 can free twice what is asked.
        long requestBytes = Math.Clamp(shortBytes / 2, ReclaimBudget.SmallestBytes, MaxRequestBytes);
        return new(shortBytes > 0 && budget.Bytes == 0 ? budget.WhyNone : new(code, memory.FreeBytes, targetBytes))
        {
            ReclaimBytes = shortBytes > 0 ? Math.Min(requestBytes, budget.Bytes) : 0,
            TargetBytes = targetBytes,
            IsUrgent = true,
        };
    }
}
