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

    /// <summary>
    /// A reader takes whole time slices from one rank, and the others wait for it: while that reader runs.
    /// </summary>
    InStep,

    /// <summary>Every CPU runs a job that does its own I/O: in <see cref="ReclaimWindows"/>.</summary>
    Windowed,
}
