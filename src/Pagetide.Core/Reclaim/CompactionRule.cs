namespace Pagetide.Core.Reclaim;

/// <summary>How long compacting a node's free memory is worth going on with.</summary>
internal static class CompactionRule
{
    /// <summary>A pass ends where its two scanners meet, so a second can still find more.</summary>
    public const int MaxPasses = 4;

    public const int MaxShrinkSteps = 32;

    public static bool HasGained(long hugeBlocksBefore, long hugeBlocks) => hugeBlocks > hugeBlocksBefore * 101 / 100;

    /// <summary>Whether the CPUs' own free lists are still getting shorter.</summary>
    public static bool IsShrinking(long pagesBefore, long pages) => pagesBefore - pages > pages / 64;
}
