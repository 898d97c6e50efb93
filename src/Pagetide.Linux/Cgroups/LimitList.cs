namespace Pagetide.Linux.Cgroups;

/// <summary>A process's place in the memory hierarchy.</summary>
internal sealed record Membership(PoolId[] Limits, bool IsProtected);

/// <summary>
/// The limited cgroups in which some process is doing I/O. They are found from those processes, so idle groups
/// cost nothing, however many there are. The scanner keeps the list, and any thread may read <see cref="Active"/>.
/// </summary>
internal sealed class LimitList(KernelRoot root)
{
    public const int MaxLimits = 256;

    private const int MaxDepth = 32;

    private static readonly Membership Unlimited = new([], IsProtected: false);

    // A job's ranks share their groups, so each is read once in a scan for all of them.
    private readonly Dictionary<string, Membership> _known = [];
    private volatile LimitedCgroup[] _active = [];
    private CgroupTree? _tree;

    /// <summary>Looked for until it is mounted.</summary>
    public CgroupTree? Tree => _tree ??= CgroupTree.Find(root, "memory");

    public LimitedCgroup[] Active => _active;

    public CapRequests CapRequests { get; } = new();

    /// <summary>Also starts sampling the group's limits.</summary>
    /// <param name="isExcluded">A limit is left alone until a process that is not excluded does I/O under it.</param>
    public Membership MembershipOf(string? group, bool isExcluded)
    {
        Membership membership =
            Tree is CgroupTree tree && group is not null ? Resolve(tree, group, MaxDepth) : Unlimited;
        foreach (LimitedCgroup limit in isExcluded ? [] : _active)
        {
            limit.IsWanted |= membership.Limits.Contains(limit.Id);
        }

        return membership;
    }

    /// <summary>The exclusions have changed.</summary>
    public void ForgetWhoIsWanted() => Array.ForEach(_active, limit => limit.IsWanted = false);

    public void ForgetMemberships()
    {
        _known.Clear();
        _tree = null;
    }

    public void Forget(PoolId limit) => _active = Array.FindAll(_active, other => other.Id != limit);

    private Membership Resolve(CgroupTree tree, string group, int levelsLeft)
    {
        if (!_known.TryGetValue(group, out Membership? membership))
        {
            Membership parent = levelsLeft > 0 && Path.GetDirectoryName(group) is string above
                ? Resolve(tree, above, levelsLeft - 1)
                : Unlimited;
            LimitedCgroup? limit = LimitedCgroup.LimitOf(tree, group) is null ? null : Activate(tree, group);
            bool isProtected = parent.IsProtected || (tree.IsV2 && Protection.Covers(tree.DirectoryOf(group)));
            membership = _known[group] = new(limit is null ? parent.Limits : [.. parent.Limits, limit.Id], isProtected);
        }

        return membership;
    }

    private LimitedCgroup? Activate(CgroupTree tree, string group)
    {
        LimitedCgroup? limit = Array.Find(_active, active => active.Id.Name == group);
        limit?.ReadSettings();
        if (limit is null && _active.Length < MaxLimits)
        {
            _active = [.. _active, limit = new(tree, group)];
        }

        return limit;
    }
}
