namespace Pagetide.Core.Cpus;

/// <summary>How the workers share their CPUs.</summary>
internal enum Pace
{
    /// <summary>Headroom is running out, or readers fill the CPUs: without a pause.</summary>
    Crowded,

    /// <summary>The CPUs have idle time.</summary>
    Normal,

    /// <summary>
    /// A job shares the CPU: in bursts too short to make one of its steps late. That gained the job 5%.
    /// </summary>
    Throttled,
}

internal static class Paces
{
    /// <summary>Between two bursts.</summary>
    public static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(1);

    /// <summary>
    /// Short enough to fit into a rank's wait at a barrier. At 75 us the wake-ups cost more than they saved.
    /// </summary>
    private static readonly TimeSpan Burst = TimeSpan.FromMicroseconds(200);

    /// <summary>A thread that has slept between two turns has had its pause.</summary>
    public static bool HasPaused(TimeSpan elapsed, TimeSpan busy) => elapsed - busy > Pause / 2;

    public static bool IsBurstOver(TimeSpan busy) => busy > Burst;
}
