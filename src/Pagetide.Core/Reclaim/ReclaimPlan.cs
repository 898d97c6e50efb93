namespace Pagetide.Core.Reclaim;

/// <summary>
/// The steps of <c>pagetide reclaim</c>, which frees with or without I/O. Each function gives the next round of
/// requests, and none once there is nothing more to ask for.
/// </summary>
internal static class ReclaimPlan
{
    /// <summary>In a row. The kernel's counters lag, so one round without progress says little.</summary>
    public const int MaxFruitlessRounds = 5;

    /// <summary>
    /// The kernel takes from live groups too, so this many times the dying ones' cache may be asked for.
    /// </summary>
    public const int TurnoversForDyingCgroups = 3;

    private const long MaxRequestBytes = 4 * PoolGovernor.MaxRequestBytes;

    /// <summary>Even the shortest timeout leaves a working backend time to answer.</summary>
    public static readonly TimeSpan ShortestProbe = TimeSpan.FromMilliseconds(500);

    /// <summary>Those of the root go only with everybody's cold cache, which a few are not worth.</summary>
    public static int DyingCgroupsLeftUnder(string parent) => parent == "/" ? 8 : 0;

    public static TimeSpan PauseAfter(int fruitlessRounds) =>
        TimeSpan.FromMilliseconds(fruitlessRounds == 0 ? 0 : 12 << Math.Min(fruitlessRounds, MaxFruitlessRounds));

    /// <summary>
    /// All clean cache that is cold or not mapped. Some must stay only while so little is free that the kernel would
    /// swap without it.
    /// </summary>
    public static ReclaimBudget BudgetOf(in PoolSample node) => new(
        node with
        {
            ColdBytes = Math.Max(node.ColdBytes, node.CacheBytes - node.MappedBytes),
            WakeBytes = Math.Max(0, (2 * node.WakeBytes) - node.FreeBytes),
        },
        cacheFloor: default);

    /// <summary>Half of what the node lacks, as kernels before 6.9 can free twice what is asked.</summary>
    public static long RequestBytes(in PoolSample node, long targetBytes) => node.FreeBytes >= targetBytes
        ? 0
        : Math.Min(
            Math.Clamp((targetBytes - node.FreeBytes) / 2, ReclaimBudget.SmallestBytes, MaxRequestBytes),
            BudgetOf(node).Bytes);

    /// <summary>
    /// The kernel gives up cold cache first, and this goes on into hot cache only if that was not enough.
    /// </summary>
    /// <param name="targetBytes">What each chosen node should have free.</param>
    public static ReclaimRequest[] ForNodes(
        List<PoolSample> nodes, IReadOnlyDictionary<int, long> targetBytes, KernelSupport support)
    {
        bool anyNode = nodes.TrueForAll(node => targetBytes.ContainsKey(node.Id.Node) || node.CacheBytes == 0);
        return
        [
            .. from node in nodes
               let bytes = RequestBytes(node, targetBytes.GetValueOrDefault(node.Id.Node))
               where bytes > 0
               from backend in Enum.GetValues<BackendKind>().Where(kind => support.CanFree(kind, node, anyNode)).Take(1)
               select ReclaimRequest.For(backend, node, bytes),
        ];
    }

    /// <summary>Where only dirty pages are left, a small request has the kernel write them out.</summary>
    public static ReclaimRequest[] ForCap(in PoolSample group, KernelSupport support) =>
        CacheCap.ExcessBytes(group) is long excessBytes and > 0
        && support.CanFree(BackendKind.Cgroup, group with { DirtyBytes = 0, WritebackBytes = 0 }, false)
            ? [ReclaimRequest.For(BackendKind.Cgroup, group, Math.Max(
                CacheCap.RequestBytes(group, excessBytes), Math.Min(excessBytes, ReclaimBudget.SmallestBytes)))]
            : [];

    /// <summary>Dirty pages take a while to reach the disk, and can be freed then.</summary>
    public static bool WaitsForDisk(in PoolSample group, KernelSupport support) =>
        ForCap(group, support).Length > 0 && group.UncleanBytes >= ReclaimBudget.SmallestBytes;

    public static string WhyOver(in PoolSample group, KernelSupport support) =>
        group.CacheBytes < support.SmallestCacheBytes
        ? "on cgroup v1 one more call could empty it"
        : CacheCap.WhyOver(group, Layer.Kernel);

    /// <summary>The largest subtrees that hold no excluded group.</summary>
    public static List<Group> Admitted(GroupTable table) =>
        table.All.FindAll(group => !group.HoldsExcluded && group.Parent!.HoldsExcluded);

    /// <summary>Each group gives in proportion to its cache.</summary>
    /// <param name="shortBytes">What all nodes together still lack.</param>
    public static ReclaimRequest[] ForGroups(List<Group> groups, long shortBytes)
    {
        double share = Math.Min(1, (double)shortBytes / Math.Max(1, groups.Sum(group => group.Sample.SpareBytes)));
        return
        [
            .. from each in groups
               let bytes = each.Sample.SpareBytes
               where bytes > 0 && shortBytes > 0
               select ReclaimRequest.For(
                   BackendKind.Cgroup,
                   GroupMemory.Of(each),
                   Math.Max((long)(share * bytes), Math.Min(bytes, ReclaimBudget.SmallestBytes))),
        ];
    }

    /// <summary>
    /// Nothing aims at dying groups, but the kernel scans them harder than live ones (get_scan_count).
    /// </summary>
    /// <returns>
    /// Part of their cache, as what is freed beyond it would be hot. Nothing once a round has gained nothing.
    /// </returns>
    public static ReclaimRequest[] ForDyingCgroups(
        List<PoolSample> nodes,
        Dictionary<string, long> byParent,
        long coldBytes,
        long lastColdBytes,
        KernelSupport support)
    {
        if (coldBytes >= lastColdBytes)
        {
            return [];
        }

        // Asking their parents spares other groups' cache. A last request, with none left, makes the kernel let go.
        var parents = byParent
            .Where(parent => parent.Key != "/" && support.Serves(BackendKind.Cgroup, PoolKind.Group)).ToList();
        long restBytes = coldBytes - parents.Sum(parent => parent.Value);
        double share = 2.0 / 3 * restBytes / Math.Max(1, nodes.Sum(node => node.CacheBytes));
        long TargetBytes(PoolSample node) => node.FreeBytes + (long)(share * node.CacheBytes);
        return
        [
            .. from parent in parents
               let bytes = Math.Clamp(parent.Value / 3, ReclaimBudget.SmallestBytes, MaxRequestBytes)
               select new ReclaimRequest(BackendKind.Cgroup, PoolId.ForGroup(parent.Key), bytes),
            .. restBytes >= ReclaimBudget.SmallestBytes
                ? ForNodes(nodes, nodes.ToDictionary(node => node.Id.Node, TargetBytes), support)
                : [],
        ];
    }
}
