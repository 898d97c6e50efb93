namespace Pagetide.Core.Cpus;

/// <summary>
/// When to work on CPUs that all run a job. Ranks wait for the slowest, so interruptions that coincide are paid for
/// once. Windows start on multiples of the wall clock, which makes them coincide between hosts too.
/// </summary>
internal static class ReclaimWindows
{
    /// <summary>The same on every host. Two of them fit into the 100 ms of I/O that the headroom covers.</summary>
    public static readonly TimeSpan Period = TimeSpan.FromMilliseconds(40);

    /// <summary>Moves the end of a wait to the start of a window: the last within it, or else the next.</summary>
    public static TimeSpan Align(TimeSpan wait, TimeSpan wallTime)
    {
        long intoPeriodTicks = wallTime.Ticks % Period.Ticks;
        return new((Math.Max(1, (intoPeriodTicks + wait.Ticks) / Period.Ticks) * Period.Ticks) - intoPeriodTicks);
    }

    /// <summary>Whether a pool keeps at least half of its headroom from one window to the next.</summary>
    public static bool CanWait(long targetBytes, double bytesPerSecond) =>
        targetBytes >= 2 * Period.TotalSeconds * bytesPerSecond;
}
