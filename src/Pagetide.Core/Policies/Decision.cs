namespace Pagetide.Core.Policies;

/// <summary>What a policy wants done in one pool, and why.</summary>
internal readonly record struct Decision(Reason Reason)
{
    /// <summary>To be asked of one backend, in one call.</summary>
    public long ReclaimBytes { get; init; }

    /// <summary>It cannot wait, even if a job shares the CPU.</summary>
    public bool IsUrgent { get; init; }

    /// <summary>The room is for a job that is allocating at this moment.</summary>
    public bool IsJobGrowing { get; init; }

    public long TargetBytes { get; init; }

    public long ReclaimableBytes { get; init; }

    /// <summary>Cache may be taken from every node, if no backend can aim at this one.</summary>
    public bool AnyNode { get; init; }

    /// <summary>Streams too large to be read from cache again may be dropped as they go.</summary>
    public bool DropBehind { get; init; }

    public WritebackNeed Writeback { get; init; }
}
