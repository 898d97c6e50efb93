using Pagetide.Core.Sampling;

namespace Pagetide.Core.Policies;

/// <summary>
/// The rule of Ishiguro, Murakami and Oyama: once a second, if few pages are free and local disks are being read,
/// reclaim one large batch. Nodes give to the batch in proportion to what they can spare.
/// </summary>
internal sealed class PaperPolicy(Tuning tuning, PaperSettings settings) : IPolicy
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private TimeSpan? _lastLook;
    private Counter _reads;

    public PaperSettings Settings { get; set; } = settings;

    public TimeSpan Decide(Sample sample, Flow machine)
    {
        TimeSpan elapsed = sample.Time - _lastLook ?? Period;
        if (elapsed < Period)
        {
            // Woken between two looks, by a batch that has ended.
            foreach (Pool pool in sample.Pools)
            {
                pool.Decision = pool.Decision with { ReclaimBytes = 0 };
            }

            return Period - elapsed;
        }

        _lastLook = sample.Time;
        Reason? whyNot = WhyNot(sample, _reads.Rise(sample.DiskReadRequests) / elapsed.TotalSeconds);
        long reclaimableBytes = 0;
        foreach (Pool pool in sample.Pools)
        {
            reclaimableBytes += pool is { Kind: PoolKind.Node, Sample: PoolSample node } ? Budget(node).Bytes : 0;
        }

        foreach (Pool pool in sample.Pools)
        {
            pool.Decision = pool is { Kind: PoolKind.Node, Sample: PoolSample node }
                ? Share(sample, node, whyNot, reclaimableBytes)
                : default;
        }

        return Period;
    }

    private ReclaimBudget Budget(PoolSample node) => new(node, tuning.CacheFloor);

    private Reason? WhyNot(Sample sample, double readsPerSecond) =>
        (sample.Machine?.FreeBytes / sample.PageBytes) switch
        {
            null => new(ReasonCode.Unreadable),
            long freePages when freePages >= Settings.MinFreePages =>
                new(ReasonCode.EnoughFreePages, freePages, Settings.MinFreePages),
            _ when readsPerSecond < Settings.ReadRequests =>
                new(ReasonCode.FewReads, readsPerSecond, Settings.ReadRequests),
            _ => null,
        };

    private Decision Share(Sample sample, PoolSample node, Reason? whyNot, long reclaimableBytes)
    {
        ReclaimBudget budget = Budget(node);
        long targetBytes = Settings.MinFreePages * sample.PageBytes;
        long batchBytes = Math.Min(Settings.Watermark * sample.PageBytes, reclaimableBytes);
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
