namespace Pagetide.Core.Cpus;

/// <summary>How hard the workers press on their CPUs.</summary>
internal enum Pace
{
    /// <summary>Headroom is running out, or readers fill the CPUs: at a raised priority, without a pause.</summary>
    Firm,

    /// <summary>
    /// The CPUs have idle time. A raised priority would gain nothing, and its weight would make the scheduler wake
    /// the kernel's workers on a job's CPUs instead.
    /// </summary>
    Easy,

    /// <summary>A job shares the CPU: in moments too short to make one of its steps late.</summary>
    Gentle,
}
