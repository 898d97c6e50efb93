namespace Pagetide.Cli.Reclaim;

/// <summary>Brings nodes to their target: frees cache, slab if it must, and what pins dying cgroups.</summary>
internal sealed class NodeClearing(Amount free, int[] nodes, Exclusions exclusions, Deadline deadline)
{
    /// <summary>The kernel takes from live groups too, so one round leaves some.</summary>
    private const int RoundsForDyingCgroups = 3;

    private readonly bool _isEveryNode = ReadAll().TrueForAll(node => nodes.Contains(node.Id));

    public Dictionary<int, long> TargetBytes { get; private set; } = [];

    public Dictionary<int, NodeOutcome> Outcomes { get; } = [];

    public static List<NodeContents> ReadAll() => NodeContentsReader.Read(KernelRoot.Live, Environment.SystemPageSize);

    public List<NodeContents> Read() => ReadAll().FindAll(node => nodes.Contains(node.Id));

    /// <summary>Sets the targets, and frees nothing.</summary>
    public void Plan(string? cause)
    {
        TargetBytes = Read().ToDictionary(node => node.Id, node => node.TargetBytes(free));
        Note(nodes.ToDictionary(node => node, _ => new NodeOutcome(NodeOutcome.None, cause)));
    }

    public void Run(Turn turn)
    {
        // Once locked, an excluded path's cache counts as reserved.
        string? obstacle = exclusions.LockPaths();
        Plan(obstacle);
        if (obstacle is not null)
        {
            return;
        }

        using NodeFreeing freeing = new(deadline, turn);
        if (exclusions.Groups is not null)
        {
            NodeOutcome outcome =
                exclusions.FreeOtherGroups(freeing.Probes, _isEveryNode, () => Read().Sum(ShortBytes));
            Note(nodes.ToDictionary(node => node, _ => outcome));
            return;
        }

        bool hasDroppedSlab = DropSlab(Read().Exists(node => node.NeedsSlabFreed(TargetBytes[node.Id])));
        Note(freeing.FreeCache(TargetBytes));

        // An inode cannot go while it has cache.
        int[] wanted = [.. Read()
            .Where(node => ShortBytes(node) > 0 && node.HasSlabToFree && Outcomes[node.Id].Cause is null)
            .Select(node => node.Id)];
        if (!DropSlab(hasDroppedSlab || wanted.Length > 0))
        {
            Note(freeing.Press(pool => wanted.Contains(pool.Id.Node)));
        }

        FreeDyingCgroups(freeing);
    }

    public long ShortBytes(NodeContents node) => node.ShortBytes(TargetBytes.GetValueOrDefault(node.Id));

    private void Note(Dictionary<int, NodeOutcome> outcomes)
    {
        foreach ((int node, NodeOutcome outcome) in outcomes)
        {
            // The method that freed the cache is the one to report.
            string earlier = Outcomes.GetValueOrDefault(node)?.Method ?? NodeOutcome.None;
            bool isBetter = earlier is NodeOutcome.None or NodeOutcome.Slab && outcome.Method != NodeOutcome.None;
            Outcomes[node] = isBetter ? outcome : outcome with { Method = earlier };
        }
    }

    // drop_caches is quick, but cannot spare a node, and old kernels drop an inode's cache with it.
    private bool DropSlab(bool isWanted)
    {
        if (!isWanted || !_isEveryNode || exclusions.AreSet || !Environment.IsPrivilegedProcess)
        {
            return false;
        }

        string? cause = deadline.TryRun(() => Slab.TryDropAll()) ? null : deadline.Complaint;
        Note(nodes.ToDictionary(node => node, _ => new NodeOutcome(NodeOutcome.Slab, cause)));
        return true;
    }

    // Nothing aims at them, but the kernel scans a dying group harder than a live one (get_scan_count). Old kernels
    // would answer a balloon for the last of the cold cache by dropping inodes, with their hot cache.
    private void FreeDyingCgroups(NodeFreeing freeing)
    {
        long lastBytes = long.MaxValue;
        for (int round = 0; round < RoundsForDyingCgroups && _isEveryNode && Environment.IsPrivilegedProcess; round++)
        {
            (long count, long coldBytes) = DyingCgroups.Read(KernelRoot.Live);
            if (deadline.HasPassed || !NodeCondition.HasManyDyingCgroups(count)
                || Math.Min(coldBytes, lastBytes - coldBytes) < ReclaimBudget.SmallestBytes)
            {
                return;
            }

            (lastBytes, List<NodeContents> all) = (coldBytes, Read());
            double share = (double)coldBytes / Math.Max(1, all.Sum(node => node.CacheBytes));
            Note(freeing.FreeCache(
                all.ToDictionary(node => node.Id, node => node.FreeBytes + (long)(share * node.CacheBytes)),
                mayBalloon: false));
        }
    }
}
