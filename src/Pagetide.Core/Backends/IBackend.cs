using Pagetide.Core.Sampling;

namespace Pagetide.Core.Backends;

internal enum BackendKind
{
    Node,
    Cgroup,
    Files,
}

/// <summary>How closely a backend can free memory in one pool.</summary>
internal enum Aim
{
    None,

    /// <summary>It takes from every node at once.</summary>
    Machine,

    Pool,
}

/// <summary>A way to free cache. The control thread calls it, so no member may block.</summary>
internal interface IBackend
{
    BackendKind Kind { get; }

    Aim AimAt(Pool pool);

    /// <summary>Hands the slice to another thread. False if there is nothing to take, or no thread for it.</summary>
    bool TryStart(Slice slice);
}
