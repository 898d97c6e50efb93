namespace Pagetide.Core.Reclaim;

internal enum BackendKind
{
    Node,
    Cgroup,
    Files,
}

/// <summary>One write to nodeN/reclaim or memory.reclaim.</summary>
internal readonly record struct ReclaimRequest(BackendKind Backend, PoolId Pool, long Bytes);

/// <param name="Error">Null if the kernel reported success.</param>
internal readonly record struct ReclaimResult(ReclaimRequest Request, string? Error);
