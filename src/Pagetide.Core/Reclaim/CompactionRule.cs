namespace Pagetide.Core.Reclaim;

/// <summary>How long compacting a node's free memory is worth going on with.</summary>
internal static class CompactionRule
{
    /// <summary>A pass ends where its two scanners meet, so a second can still find more.</summary>
    public const int MaxPasses = 3;

    public static bool IsWorthAPass(long freeBytes, long freeInHugeBlocksBytes) =>
        freeInHugeBlocksBytes < freeBytes - (freeBytes / 32);

    public static bool HasGained(long hugeBlocksBefore, long hugeBlocks) => hugeBlocks > hugeBlocksBefore * 101 / 100;

    /// <summary>How much to free afterwards, to push out all that one CPU's list may hold.</summary>
    public static long FlushBytes(long longestListBytes, long freeBytes) => Math.Min(longestListBytes, freeBytes / 4);
}
