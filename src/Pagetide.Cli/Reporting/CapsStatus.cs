namespace Pagetide.Cli.Reporting;

/// <param name="Backend">"cgroup", "files" or "none".</param>
/// <param name="FreedBytes">Through the kernel. The files backend counts its own.</param>
/// <param name="IsTooSmall">It makes its job read the same data again and again.</param>
internal sealed record CapStatus(
    string Cgroup, long LimitBytes, long CacheBytes, string Backend, long FreedBytes, long RereadBytes,
    bool IsTooSmall)
{
    /// <summary>Why the group stays over its cap, or null.</summary>
    public string? Problem { get; init; }
}

/// <summary>The caps on cache that hold now, and the totals of all since the daemon started.</summary>
internal sealed record CapsStatus(CapStatus[] Groups, long FreedBytes, long RereadBytes)
{
    public static CapsStatus None { get; } = new([], 0, 0);
}
