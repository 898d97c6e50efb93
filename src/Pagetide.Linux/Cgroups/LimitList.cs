using Pagetide.Core.Sampling;
using Pagetide.Linux.Memory;

namespace Pagetide.Linux.Cgroups;

/// <summary>A process's place in the memory hierarchy.</summary>
internal sealed record Membership(string? Group, LimitedCgroup[] Limits, bool IsProtected)
{
    public static Membership None { get; } = new(null, [], IsProtected: false);
}

/// <summary>
/// The limited cgroups in which some process is doing I/O. They are found from those processes, so idle groups
/// cost nothing, however many there are. One thread keeps the list, and any may read it.
/// </summary>
internal sealed class LimitList(KernelRoot root)
{
    public const int MostLimits = 256;

    private const int DeepestLevel = 32;

    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(10);

    private readonly Dictionary<string, Membership> _known = [];
    private volatile LimitedCgroup[] _active = [];
    private TimeSpan _knownSince;

    public CgroupTree? Tree { get; private set; } = CgroupTree.Find(root, "memory");

    public LimitedCgroup[] Active => _active;

    /// <summary>The machine's cache under memory.min or memory.low.</summary>
    public long ProtectedBytes { get; private set; }

    /// <summary>
    /// Under MGLRU, reclaim from a whole node or machine only puts off a group with memory.low,
    /// and then takes from it.
    /// </summary>
    public bool WouldBreakLow { get; private set; }

    public LimitedCgroup? Find(Pool pool)
    {
        foreach (LimitedCgroup limit in _active)
        {
            if (limit.Pool == pool)
            {
                return limit;
            }
        }

        return null;
    }

    public void ReadProtection()
    {
        Tree = CgroupTree.Find(root, "memory");
        (ProtectedBytes, bool reliesOnLow) = Tree is { IsV2: true } ? Protection.OfChildren(Tree.Directory) : default;
        WouldBreakLow = reliesOnLow && NodeSampling.UsesGenerations(root.PathOf("sys/kernel/mm/lru_gen/enabled"));
    }

    /// <summary>Also takes up the group's limits, as those of a process that is doing I/O.</summary>
    public Membership MembershipOf(string? group, PathFilter groups, TimeSpan now)
    {
        if (Tree is not CgroupTree tree || group is null)
        {
            return Membership.None;
        }

        // A job's ranks share their groups, so each is read once for all of them.
        if (now - _knownSince > TimeSpan.FromMilliseconds(200))
        {
            _known.Clear();
            _knownSince = now;
        }

        Membership membership = groups.Admits(group)
            ? Resolve(tree, group, DeepestLevel)
            : Membership.None with { Group = group, IsProtected = true };
        foreach (LimitedCgroup limit in membership.Limits)
        {
            limit.BusyAt = now;
        }

        return membership;
    }

    public void ForgetIdle(TimeSpan now)
    {
        foreach (LimitedCgroup limit in _active)
        {
            if (now - limit.BusyAt > IdleAfter && !limit.Pool.Flow.IsActive)
            {
                _active = Without(limit);
            }
        }
    }

    private LimitedCgroup[] Without(LimitedCgroup limit) => Array.FindAll(_active, other => other != limit);

    private Membership Resolve(CgroupTree tree, string group, int levelsLeft)
    {
        if (!_known.TryGetValue(group, out Membership? membership))
        {
            Membership parent = levelsLeft > 0 && Path.GetDirectoryName(group) is string above
                ? Resolve(tree, above, levelsLeft - 1)
                : Membership.None;
            LimitedCgroup? limit = LimitedCgroup.LimitOf(tree, group) is null ? null : Activate(tree, group);
            bool isProtected = parent.IsProtected || (tree.IsV2 && Protection.Covers(tree.DirectoryOf(group)));
            LimitedCgroup[] limits = limit is null ? parent.Limits : [.. parent.Limits, limit];
            membership = _known[group] = new(group, limits, isProtected);
        }

        return membership;
    }

    private LimitedCgroup? Activate(CgroupTree tree, string group)
    {
        LimitedCgroup? limit = Array.Find(_active, active => active.Pool.Name == group);
        if (limit is not null)
        {
            limit.ReadSettings();
        }
        else if (_active.Length < MostLimits)
        {
            limit = new(tree, group);
            limit.ReadSettings();
            _active = [.. _active, limit];
        }

        return limit;
    }
}
