namespace Pagetide.Core.Policies;

/// <summary>
/// The rule of Ishiguro, Murakami and Oyama: once a second, if few pages are free and local disks are being read,
/// reclaim one large batch. Nodes give to the batch in proportion to what they can spare.
/// </summary>
internal sealed class PaperPolicy : IPolicy
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private TimeSpan? _lastLook;
    private Counter _reads;

    public TimeSpan Decide(Sample sample, PoolSet pools, Settings settings, List<Decision> decisions)
    {
        TimeSpan elapsed = sample.Time - _lastLook ?? Period;
        if (elapsed < Period)
        {
            // Woken between two looks, by a batch that has ended.
            foreach (Pool pool in pools.Each)
            {
                decisions.Add(pool.IsNode ? pool.Decision with { ReclaimBytes = 0 } : default);
            }

            return Period - elapsed;
        }

        _lastLook = sample.Time;

        // The nodes' figure, because vmstat's leaves out memory that some VM kernels set up only on first use.
        long? freePages = sample.Machine is null ? null : pools.AllNodes.Memory.FreeBytes / sample.PageBytes;
        Reason? whyNot = WhyNot(freePages, settings.Paper, _reads.Rise(sample.DiskReadRequests) / elapsed.TotalSeconds);
        long reclaimableBytes = 0;
        foreach (Pool pool in pools.Each)
        {
            reclaimableBytes += pool.IsNode ? new ReclaimBudget(pool.Memory, settings.Tuning.CacheFloor).Bytes : 0;
        }

        foreach (Pool pool in pools.Each)
        {
            decisions.Add(pool.IsNode ? Share(sample, pool.Memory, settings, whyNot, reclaimableBytes) : default);
        }

        return Period;
    }

    private static Reason? WhyNot(long? pages, PaperSettings paper, double readsPerSecond) =>
        pages switch
        {
            null => new(ReasonCode.Unreadable),
            long freePages when freePages >= paper.MinFreePages =>
                new(ReasonCode.EnoughFreePages, freePages, paper.MinFreePages),
            _ when readsPerSecond < paper.ReadRequests =>
                new(ReasonCode.FewReads, readsPerSecond, paper.ReadRequests),
            _ => null,
        };

    private static Decision Share(
        Sample sample, PoolSample node, Settings settings, Reason? whyNot, long reclaimableBytes)
    {
        ReclaimBudget budget = new(node, settings.Tuning.CacheFloor);
        long targetBytes = settings.Paper.MinFreePages * sample.PageBytes;
        long batchBytes = Math.Min(settings.Paper.Watermark * sample.PageBytes, reclaimableBytes);
        whyNot ??= budget.Bytes == 0 ? budget.WhyNone : null;
        return new(whyNot ?? new(ReasonCode.Reclaiming, node.HeadroomBytes, targetBytes))
        {
            ReclaimBytes = whyNot is null ? (long)((Int128)batchBytes * budget.Bytes / reclaimableBytes) : 0,
            TargetBytes = targetBytes,
            ReclaimableBytes = budget.Bytes,
            IsUrgent = true,
            AnyNode = true,
        };
    }
}
