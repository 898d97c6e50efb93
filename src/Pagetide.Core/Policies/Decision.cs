namespace Pagetide.Core.Policies;

/// <summary>What a policy wants done in one pool, and why.</summary>
internal readonly record struct Decision(Reason Reason)
{
    /// <summary>To be asked of one kernel backend, in one call.</summary>
    public long ReclaimBytes { get; init; }

    /// <summary>All that is to be freed before the headroom is whole, where the policy keeps one.</summary>
    public long ShortBytes { get; init; }

    /// <summary>It cannot wait, even if a job shares the CPU.</summary>
    public bool IsUrgent { get; init; }

    /// <summary>All that is to be freed before a cap is met.</summary>
    public long ExcessBytes { get; init; }

    public long TargetBytes { get; init; }

    public long ReclaimableBytes { get; init; }

    /// <summary>Cache may be taken from every node, if no backend can aim at this one.</summary>
    public bool AnyNode { get; init; }

    /// <inheritdoc cref="PoolDirective.DropsBehind"/>
    public bool DropsBehind { get; init; }

    /// <inheritdoc cref="RefaultGuard.CausedRereadBytes"/>
    public long CausedRereadBytes { get; init; }

    /// <summary>Output whose writeback is to be started now.</summary>
    public long WritebackBytes { get; init; }
}
