namespace Pagetide.Harness.Guests;

/// <summary>A series of Debian's cloud kernel, and what it has that pagetide or a test depends on.</summary>
public sealed record Kernel(string Series)
{
    public const string CgroupReclaimSince = "5.19";
    public const string NodeReclaimSince = "6.17";

    /// <summary>Oldest first. 5.10 stands in for RHEL 8.</summary>
    public static IReadOnlyList<Kernel> All { get; } = [new("5.10"), new("6.1"), new("6.12"), new("6.18"), new("7.3")];

    /// <summary>The scripts start one test process for each kernel, and name it in PAGETIDE_KERNEL.</summary>
    public static Kernel UnderTest { get; } =
        new(Environment.GetEnvironmentVariable("PAGETIDE_KERNEL") is { Length: > 0 } series ? series : "6.12");

    /// <summary>A cgroup's memory.reclaim.</summary>
    public bool HasCgroupReclaim => IsAtLeast(CgroupReclaimSince);

    /// <summary>The multi-generational LRU.</summary>
    public bool HasMglru => IsAtLeast("6.1");

    /// <summary>The swappiness argument of memory.reclaim.</summary>
    public bool HasReclaimSwappiness => IsAtLeast("6.11");

    /// <summary>/sys/devices/system/node/nodeN/reclaim.</summary>
    public bool HasNodeReclaim => IsAtLeast(NodeReclaimSince);

    public bool IsAtLeast(string series) => Version.Parse(Series) >= Version.Parse(series);

    public override string ToString() => Series;
}
