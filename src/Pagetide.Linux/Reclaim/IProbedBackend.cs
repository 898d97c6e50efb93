using Pagetide.Core.Backends;

namespace Pagetide.Linux.Reclaim;

/// <summary>Whether a backend works here. If not, the detail says why and what to do.</summary>
internal readonly record struct Availability(bool IsUsable, string Detail);

/// <summary>A backend that finds out for itself whether the kernel offers it. Distributions backport, so releases say nothing.</summary>
internal interface IProbedBackend : IBackend
{
    Availability Availability { get; }

    /// <summary>Changes nothing on the machine.</summary>
    void Probe();
}
