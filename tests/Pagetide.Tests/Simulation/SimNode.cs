namespace Pagetide.Tests.Simulation;

internal sealed class SimNode(int id, long totalBytes) : SimMemory(PoolId.ForNode(id), totalBytes)
{
    public long WakeBytes { get; set; } = Math.Min(totalBytes / 64, Math.Max(64 * Units.MiB, totalBytes / 1000));

    /// <summary>
    /// Cache from before the run, which nobody reads. It has no blocks, so that terabytes cost nothing.
    /// </summary>
    public long OldBytes { get; set; }

    /// <summary>Cache on the active list.</summary>
    public long HotBytes { get; set; }

    /// <summary>Free memory in pieces too small to allocate from.</summary>
    public long FragmentBytes { get; set; }

    public long SwappedBytes { get; private set; }

    public bool HasSwap { get; init; }

    public bool IsGpu { get; init; }

    public long HeadroomBytes => FreeBytes - WakeBytes;

    public bool HasRoom => HeadroomBytes - FragmentBytes >= Block.Bytes;

    /// <summary>The min watermark lies as far under kswapd's level as the high one lies over it.</summary>
    public bool IsAboveMin => HeadroomBytes - Block.Bytes >= -WakeBytes / 4;

    public override long CleanColdBytes => base.CleanColdBytes + OldBytes;

    public override long CacheBytes => base.CacheBytes + HotBytes;

    /// <summary>Fills it with old cache, as kswapd leaves a node that has been up for a while.</summary>
    public SimNode Filled()
    {
        OldBytes += Math.Max(0, HeadroomBytes - FragmentBytes - (WakeBytes / 4));
        return this;
    }

    public override PoolSample Read() =>
        base.Read() with { WakeBytes = WakeBytes, AnonymousBytes = AnonymousBytes, IsGpu = IsGpu };

    public override long Evict(long bytes)
    {
        long oldBytes = Math.Min(bytes, OldBytes);
        OldBytes -= oldBytes;
        long coldBytes = oldBytes + EvictBlocks(bytes - oldBytes);
        long hotBytes = Math.Clamp(bytes - coldBytes, 0, HotBytes);
        HotBytes -= hotBytes;
        long swappedBytes = HasSwap ? Math.Clamp(bytes - coldBytes - hotBytes, 0, AnonymousBytes) : 0;
        (AnonymousBytes, SwappedBytes) = (AnonymousBytes - swappedBytes, SwappedBytes + swappedBytes);
        return coldBytes + hotBytes;
    }

    /// <summary>Reclaims up to the high watermark.</summary>
    public long RunKswapd() => Evict(Math.Max(0, (WakeBytes / 4) + Block.Bytes + FragmentBytes - HeadroomBytes));
}
