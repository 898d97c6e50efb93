namespace Pagetide.Core.Cpus;

/// <summary>How the workers share their CPUs.</summary>
internal enum Pace
{
    /// <summary>Headroom is running out, or readers fill the CPUs: at a raised priority, without a pause.</summary>
    Boosted,

    /// <summary>
    /// The CPUs have idle time. A raised priority would gain nothing, and its weight would make the scheduler wake
    /// the kernel's workers on a job's CPUs instead.
    /// </summary>
    Normal,

    /// <summary>A job shares the CPU: in bursts too short to make one of its steps late.</summary>
    Throttled,

    /// <summary>Every CPU runs a job that does its own I/O: in <see cref="ReclaimWindows"/>.</summary>
    Windowed,
}

internal static class Paces
{
    /// <summary>Lets reclaim keep up with many readers on its CPUs. It does no more work for that.</summary>
    public const int RaisedNiceness = -10;

    /// <summary>Between two bursts.</summary>
    public static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(1);

    /// <summary>
    /// Short enough to fit into a rank's wait at a barrier. At 75 us the wake-ups cost more than they saved.
    /// </summary>
    private static readonly TimeSpan Burst = TimeSpan.FromMicroseconds(200);

    /// <param name="hasWindows">No CPU is spare, and the ranks do their own I/O.</param>
    public static Pace For(TickResult tick, Pace unhurried, bool hasWindows) =>
        tick.IsUrgent ? Pace.Boosted : tick.CanWaitForWindow && hasWindows ? Pace.Windowed : unhurried;

    /// <summary>A thread that has slept between two turns has had its pause.</summary>
    public static bool HasPaused(TimeSpan elapsed, TimeSpan busy) => elapsed - busy > Pause / 2;

    public static bool IsBurstOver(TimeSpan busy) => busy > Burst;
}
