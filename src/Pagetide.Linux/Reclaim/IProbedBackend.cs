using Pagetide.Core.Backends;

namespace Pagetide.Linux.Reclaim;

/// <summary>Whether a backend works here. If not, the detail says why and what to do.</summary>
internal sealed record Availability(bool IsUsable, string Detail)
{
    public static Availability Unknown { get; } = new(false, "it has not answered a probe yet");

    /// <summary>The kernel has it, and only this caller's rights are lacking.</summary>
    public bool NeedsRoot { get; init; }
}

/// <summary>
/// A backend that finds out for itself whether the kernel offers it. Distributions backport, so releases say nothing.
/// </summary>
internal interface IProbedBackend : IBackend
{
    Availability Availability { get; }

    /// <summary>False when the user has chosen another backend.</summary>
    bool IsChosen { get; set; }

    /// <summary>Changes nothing on the machine.</summary>
    void Probe();
}
