namespace Pagetide.Core.Policies;

/// <summary>
/// How much headroom a pool gets: enough for the measured rate, and more while tasks stall all the same. It holds no
/// data, so it is never more than a small part of the cache that the pool can hold.
/// </summary>
internal sealed class HeadroomTarget
{
    /// <summary>Covers a late poll, a wait for the CPU and a request, several times over.</summary>
    private const double CoveredSeconds = 0.1;

    private const double ExtraMemorySeconds = 60;

    // Data that would just have fitted is read again once, up to this part of the cache.
    private const int PartOfCache = 16;
    private const int PartOfSpareCache = 8;

    // The files backend leaves alone what is read again, and needs room for the cache that it has not seen. And cache
    // that spills into a GPU's memory makes jobs fail, which is worse than reading it again.
    private const int LargestPart = 4;

    // A burst gives no notice. But with kswapd steered, running out costs jobs nothing.
    private const long LeastBytes = 256 * Units.MiB;
    private const int PartOfSteeredCache = 32;

    private double _extraBytes;
    private bool _wasReached;

    /// <param name="spareTurnovers">After the first, a loop over all of the data would not have fitted anyway.</param>
    public long Update(in Governed governed, long spareTurnovers, Tuning tuning, double seconds)
    {
        (PoolSample pool, Flow flow) = (governed.Memory, governed.Flow);
        long? askedBytes = tuning.MinHeadroom?.BytesOf(pool.TotalBytes);
        int part = governed.WouldSpillToGpu || (spareTurnovers > 1 && governed.Layer == Layer.Files) ? LargestPart
            : spareTurnovers > 0 ? PartOfSpareCache
            : PartOfCache;
        long maxBytes = Math.Min(
            tuning.MaxHeadroom.BytesOf(pool.TotalBytes), Math.Max(askedBytes ?? 0, pool.CapacityBytes / part));
        long usualBytes =
            Math.Min(LeastBytes, governed.HasSteeredKswapd ? pool.CapacityBytes / PartOfSteeredCache : maxBytes);
        double baseBytes = Math.Max(askedBytes ?? usualBytes, flow.BytesPerSecond * CoveredSeconds);
        _extraBytes *= Math.Exp(-seconds / ExtraMemorySeconds);

        // A task had to reclaim although the target had been met: free memory is in fragments, or we were late.
        // Until the new target has been met in its turn, further stalls say nothing about it.
        if (flow.IsActive && flow.Last.HasStalled && _wasReached)
        {
            _extraBytes = Math.Min(maxBytes, _extraBytes + ((baseBytes + _extraBytes) / 2));
            _wasReached = false;
        }

        long targetBytes = (long)Math.Min(maxBytes, baseBytes + _extraBytes);
        _wasReached = flow.IsActive && (_wasReached || pool.HeadroomBytes >= targetBytes);
        return targetBytes;
    }

    public void GiveUpExtra() => (_extraBytes, _wasReached) = (0, false);
}
