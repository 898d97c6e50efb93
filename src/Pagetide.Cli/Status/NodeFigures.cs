namespace Pagetide.Cli.Status;

/// <summary>Each node's memory, from whichever of its files are there.</summary>
internal static class NodeFigures
{
    public static NodeStatus[] Read(KernelRoot root, int? pageBytes, List<string> notes)
    {
        Dictionary<int, NodeZones> zones = [];
        ZoneInfo.Read(root, zones);
        CpuSet listed = NodeList.Read(root.Nodes);
        bool usesGenerations = NodeSampling.UsesGenerations(root.GenerationsPath);
        List<NodeStatus> nodes = [];
        foreach (int id in listed.OrIfEmpty(CpuSet.Of(0)).ToArray())
        {
            MemInfo info = root.ReadMemInfo(listed.IsEmpty ? null : id);
            string cpuList = $"{root.Nodes}/node{id}/cpulist";
            if (!listed.IsEmpty || info.TotalBytes is not null)
            {
                NodeZones? own = listed.IsEmpty && zones.Count > 1 ? Sum(zones.Values) : Find(zones, id);
                string? cpus = File.Exists(cpuList) ? NodeList.CpusOf(root, id).ToString() : null;
                nodes.Add(Describe(id, cpus, info, own, pageBytes, root.IsLive, usesGenerations));
            }
        }

        notes.AddRange(NotesOn(nodes, hasNuma: !listed.IsEmpty, hasZones: zones.Count > 0));
        return [.. nodes];
    }

    private static IEnumerable<string> NotesOn(List<NodeStatus> nodes, bool hasNuma, bool hasZones)
    {
        if (nodes.Count == 0)
        {
            yield return "There is no meminfo, so nothing is known of memory.";
            yield break;
        }

        if (!hasNuma)
        {
            yield return "There is no NUMA information, so the machine is shown as node 0.";
        }

        if (!hasZones)
        {
            yield return "There is no proc/zoneinfo, so kswapd's level and the headroom are unknown.";
        }

        foreach (NodeStatus node in nodes.Where(node => node.FreeBytes is null || node.ReclaimableBytes is null))
        {
            yield return $"Node {node.Id}'s meminfo is missing or incomplete.";
        }
    }

    private static NodeZones? Find(Dictionary<int, NodeZones> zones, int id) =>
        zones.TryGetValue(id, out NodeZones found) ? found : null;

    private static NodeZones Sum(IEnumerable<NodeZones> zones) => zones.Aggregate((a, b) =>
        new(a.WakePages + b.WakePages, a.HeadroomPages + b.HeadroomPages, a.ManagedPages + b.ManagedPages));

    private static NodeStatus Describe(
        int id, string? cpus, in MemInfo info, NodeZones? zones, int? pageBytes, bool isLive, bool usesGenerations)
    {
        // A capture's files are from different moments, so there headroom comes from zoneinfo alone. On a live
        // machine it is worked out as the daemon does, which is right too where memory is set up on first use.
        bool isEmpty = info.TotalBytes == 0;
        long? wakeBytes = isEmpty ? 0 : zones?.WakePages * pageBytes;
        long? headroomBytes = isLive || isEmpty ? info.FreeBytes - wakeBytes : zones?.HeadroomPages * pageBytes;
        long? dirtyBytes = info.DirtyBytes + info.WritebackBytes;
        long? coldBytes = (info.InactiveFileBytes, info.ActiveFileBytes) is (long inactive, long active)
            ? NodeSampling.ColdBytes(inactive, active, info.MappedBytes ?? 0, usesGenerations)
            : null;
        return new(id, cpus, info.TotalBytes, info.FreeBytes, wakeBytes, AtLeastZero(headroomBytes),
            info.ActiveFileBytes + info.InactiveFileBytes, dirtyBytes, AtLeastZero(coldBytes - dirtyBytes));
    }

    private static long? AtLeastZero(long? bytes) => bytes < 0 ? 0 : bytes;
}
