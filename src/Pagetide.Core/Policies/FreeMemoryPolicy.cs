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

    public TimeSpan Decide(Sample sample, List<Pool> pools, Flow machine, Settings settings)
    {
        foreach (Pool pool in pools)
        {
            bool isChosen = pool.IsNode && (nodes.Count == 0 || nodes.Contains(pool.Id.Node));
            pool.Decision = isChosen ? Decide(pool.Memory) : default;
        }

        return TimeSpan.FromMilliseconds(20);
    }

    private Decision Decide(PoolSample memory)
    {
        long targetBytes = free.BytesOf(memory.TotalBytes);
        long shortBytes = targetBytes - memory.FreeBytes;
        long coldOrUnmappedBytes = Math.Max(memory.ColdBytes, memory.CacheBytes - memory.MappedBytes);
        ReclaimBudget budget = new(memory with { ColdBytes = coldOrUnmappedBytes }, CacheFloor);
        ReasonCode code = shortBytes > 0 ? ReasonCode.Reclaiming : ReasonCode.EnoughHeadroom;

        // Kernels before 6.9 can free twice what is asked.
        long requestBytes = Math.Clamp(shortBytes / 2, ReclaimBudget.SmallestBytes, MaxRequestBytes);
        return new(shortBytes > 0 && budget.Bytes == 0 ? budget.WhyNone : new(code, memory.FreeBytes, targetBytes))
        {
            ReclaimBytes = shortBytes > 0 ? Math.Min(requestBytes, budget.Bytes) : 0,
            TargetBytes = targetBytes,
            IsUrgent = true,
            AnyNode = true,
        };
    }
}
