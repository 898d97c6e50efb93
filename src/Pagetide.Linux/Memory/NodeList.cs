namespace Pagetide.Linux.Memory;

/// <summary>The machine's NUMA nodes. Their numbers can have gaps, and a node can lack CPUs or memory.</summary>
internal static class NodeList
{
    /// <summary>The largest MAX_NUMNODES that Linux can be built with.</summary>
    public const int MaxNodes = 1024;

    /// <summary>Empty on a kernel without NUMA. The kernel keeps node sets as it keeps CPU sets.</summary>
    public static CpuSet Read(string nodesDirectory)
    {
        CpuSet nodes = default;
        using DirectoryReader entries = DirectoryReader.Open(nodesDirectory);
        while (entries.MoveNext())
        {
            if (entries.Name.StartsWith("node"u8)
                && int.TryParse(entries.Name[4..^1], out int node) && node is >= 0 and < MaxNodes)
            {
                nodes.Add(node);
            }
        }

        return nodes;
    }

    public static CpuSet CpusOf(KernelRoot root, int node) =>
        CpuSet.TryParse(KernelFile.Read($"{root.Nodes}/node{node}/cpulist"), out CpuSet cpus) ? cpus : default;

    /// <summary>Without a node directory, the machine is its one node.</summary>
    public static string MemInfoPath(KernelRoot root, int node, bool hasNodeDirectories) =>
        hasNodeDirectories ? $"{root.Nodes}/node{node}/meminfo" : root.PathOf("proc/meminfo");
}
