namespace Pagetide.Core.Policies;

/// <summary>
/// For the gap between two jobs: evicts until each chosen node has an amount free, with or without I/O.
/// The kernel gives up cold cache first, and this goes on into hot cache only if that was not enough.
/// </summary>
internal sealed class FreeMemoryPolicy : IPolicy
{
    private const long MaxRequestBytes = 4 * PoolGovernor.MaxRequestBytes;

    /// <summary>What each chosen node should have free.</summary>
    public IReadOnlyDictionary<int, long> TargetBytes { get; set; } = new Dictionary<int, long>();

    /// <summary>
    /// All clean cache that is cold or not mapped. Some must stay only while so little is free that the kernel would
    /// swap without it.
    /// </summary>
    public static ReclaimBudget BudgetOf(in PoolSample node) => new(
        node with
        {
            ColdBytes = Math.Max(node.ColdBytes, node.CacheBytes - node.MappedBytes),
            WakeBytes = Math.Max(0, (2 * node.WakeBytes) - node.FreeBytes),
        },
        cacheFloor: default);

    public bool IsChosen(Pool pool) => pool.IsNode && TargetBytes.ContainsKey(pool.Id.Node);

    public TimeSpan Decide(Sample sample, PoolSet pools, Settings settings, List<Decision> decisions)
    {
        bool anyNode = pools.Each.TrueForAll(pool => !pool.IsNode || IsChosen(pool) || pool.Memory.CacheBytes == 0);
        foreach (Pool pool in pools.Each)
        {
            decisions.Add(
                IsChosen(pool) ? Decide(pool.Memory, TargetBytes[pool.Id.Node]) with { AnyNode = anyNode } : default);
        }

        return TimeSpan.FromMilliseconds(20);
    }

    private static Decision Decide(PoolSample memory, long targetBytes)
    {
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
