namespace Pagetide.Core.Control;

/// <summary>
/// How often recurring work runs: at an interval, or less often if it would cost over a share of a CPU.
/// </summary>
internal readonly record struct Cadence(double Seconds, double CpuShare)
{
    /// <summary>A mount's id is given out again once it is unmounted.</summary>
    public static readonly TimeSpan MountTableLifetime = TimeSpan.FromSeconds(1);

    /// <summary>A thread with nothing to do ends after this long.</summary>
    public static readonly TimeSpan ThreadLifetime = TimeSpan.FromSeconds(20);

    /// <summary>A turn that has thrown is run again after this long.</summary>
    public static readonly TimeSpan RetryInterval = TimeSpan.FromSeconds(1);

    public static Cadence KubeletSearch { get; } = new(60, 0.0002);

    public static Cadence CpuLoad(bool isUnderIo) => isUnderIo ? new(0.02, 0.005) : new(1, 0.002);

    public static Cadence CpuLayout(bool isUnderIo) => new(isUnderIo ? 1 : 5, 0.01);

    /// <summary>A kswapd run may mean that the watermarks have moved.</summary>
    public static Cadence Watermarks(bool isUnderIo, bool kswapdRan) =>
        new(kswapdRan ? 0.25 : isUnderIo ? 2 : 30, isUnderIo ? 0.005 : 0.001);

    public static Cadence Nodes(bool isNeeded) => isNeeded ? new(0, double.MaxValue) : new(2, 0.001);

    /// <summary>Watches show most changes at once. Each takes a descriptor.</summary>
    public const int MaxWatchedGroups = 256;

    public static Cadence CgroupWalk { get; } = new(30, 0.0001);

    /// <summary>However many groups come and go.</summary>
    public static Cadence CgroupWalkOnChange { get; } = new(0.001, 0.1);

    public static Cadence Cpusets(bool isUnderIo) => isUnderIo ? new(1, 0.005) : new(30, 0.0001);

    public static TimeSpan Status(bool isEventful) => TimeSpan.FromSeconds(isEventful ? 1 : 5);

    public static Cadence BackendProbe(bool isUnderIo) => new(isUnderIo ? 5 : 60, 0.01);

    public TimeSpan IntervalAt(TimeSpan cost) => Times.Max(TimeSpan.FromSeconds(Seconds), cost / CpuShare);
}
