namespace Pagetide.Core.Policies;

/// <summary>
/// How much headroom a pool needs: enough for the measured rate, and more while tasks stall all the same.
/// </summary>
internal sealed class HeadroomTarget
{
    /// <summary>Covers a late poll, a wait for the CPU and a request, several times over.</summary>
    private const double CoveredSeconds = 0.1;

    private const double ExtraMemorySeconds = 60;

    private double _extraBytes;
    private bool _wasReached;

    public long Update(in Governed governed, Tuning tuning, double seconds)
    {
        (PoolSample pool, Flow flow) = (governed.Memory, governed.Flow);

        // Headroom costs cache. So do several nodes, which turn over only roughly together.
        long minBytes =
            tuning.MinHeadroomBytes(pool.TotalBytes, governed.NodeCount * (governed.HasSteeredKswapd ? 4 : 1));
        long maxBytes = tuning.MaxHeadroom.BytesOf(pool.TotalBytes);
        double baseBytes = Math.Max(minBytes, flow.BytesPerSecond * CoveredSeconds);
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
