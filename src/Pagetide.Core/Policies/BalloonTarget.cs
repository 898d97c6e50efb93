namespace Pagetide.Core.Policies;

/// <summary>
/// How much one balloon must leave free. Part of a balloon ends on the CPUs' own free lists, where MemFree does not
/// show it, so the next one aims that much higher. The lists grow with use, and can keep more of it than of the first.
/// </summary>
/// <param name="WantedBytes">What MemFree should show in the end.</param>
/// <param name="ListedBytes">What the lists are expected to keep.</param>
/// <param name="Repeats">How many balloons came before this one.</param>
internal readonly record struct BalloonTarget(long WantedBytes, long ListedBytes = 0, int Repeats = 0)
{
    /// <summary>Each balloon touches all free memory again, and a job that allocates would keep them coming.</summary>
    private const int MaxRepeats = 3;

    public long Bytes => WantedBytes + ListedBytes;

    /// <summary>The next balloon's target, now that one has reached this and ended. Null if none is needed.</summary>
    public BalloonTarget? Next(long freeBytes) =>
        WantedBytes - freeBytes >= ReclaimBudget.SmallestBytes && Repeats < MaxRepeats
            ? this with { ListedBytes = Bytes - freeBytes, Repeats = Repeats + 1 }
            : null;
}
