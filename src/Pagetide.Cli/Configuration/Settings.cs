using Pagetide.Core.Backends;
using Pagetide.Core.Cpus;
using Pagetide.Core.Policies;

namespace Pagetide.Cli.Configuration;

internal enum PolicyKind
{
    Adaptive,
    Paper,
}

/// <summary>Everything that a flag or the configuration file can set, at its default.</summary>
internal sealed record Settings
{
    public PolicyKind Policy { get; init; }

    /// <summary>Null for <c>auto</c>.</summary>
    public BackendKind? Backend { get; init; }

    /// <summary>Null for <c>auto</c>.</summary>
    public CpuSet? Cpus { get; init; }

    public string[] Paths { get; init; } = [];

    public string[] ExcludedPaths { get; init; } = [];

    public string[] ExcludedCgroups { get; init; } = [];

    public bool Confine { get; init; }

    public bool DryRun { get; init; }

    public string? MetricsFile { get; init; }

    public string? StateDirectory { get; init; }

    public Tuning Tuning { get; init; } = new();

    public PaperSettings Paper { get; init; } = new();

    public string PolicyName => Policy == PolicyKind.Paper ? "paper" : "adaptive";

    public static string NameOf(BackendKind backend) => backend switch
    {
        BackendKind.Node => "node",
        BackendKind.Cgroup => "cgroup",
        _ => "files",
    };
}
