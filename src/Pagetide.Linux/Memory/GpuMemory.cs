namespace Pagetide.Linux.Memory;

/// <summary>
/// Tells a GPU's memory from other nodes without CPUs. The kernel does not mark it, but it does mark the others.
/// </summary>
internal static class GpuMemory
{
    public static bool Is(KernelRoot root, int node) =>
        File.Exists($"{root.Nodes}/node{node}/cpulist") && NodeList.CpusOf(root, node).IsEmpty
        && !HasOfflineCpus(root, node) && !IsFromDax(root, node) && !IsSlowerTier(root, node);

    private static bool HasOfflineCpus(KernelRoot root, int node) =>
        NumbersIn($"{root.Nodes}/node{node}", "cpu"u8).Count > 0;

    // CXL and persistent memory come online through dax_kmem.
    private static bool IsFromDax(KernelRoot root, int node)
    {
        string devices = root.PathOf("sys/bus/dax/devices");
        using DirectoryReader entries = DirectoryReader.Open(devices);
        while (entries.MoveNext())
        {
            if (KernelFile.ReadNumber($"{devices}/{RawPath.Of(entries.Name[..^1])}/target_node") == node)
            {
                return true;
            }
        }

        return false;
    }

    // A higher number is a slower tier. Before 6.1 there are none, and demotion goes to any node without CPUs.
    private static bool IsSlowerTier(KernelRoot root, int node)
    {
        string directory = root.PathOf("sys/devices/virtual/memory_tiering");
        List<int> tiers = NumbersIn(directory, "memory_tier"u8);
        CpuSet NodesOf(int tier) => CpuFiles.ReadList($"{directory}/memory_tier{tier}/nodelist");
        bool HasCpus(int tier) => Array.Exists(NodesOf(tier).ToArray(), id => !NodeList.CpusOf(root, id).IsEmpty);
        return tiers.Count == 0
            ? KernelFile.ReadText(root.PathOf("sys/kernel/mm/numa/demotion_enabled")) is "true" or "1"
            : tiers.Exists(own => NodesOf(own).Contains(node) && tiers.Exists(tier => tier < own && HasCpus(tier)));
    }

    private static List<int> NumbersIn(string directory, ReadOnlySpan<byte> prefix)
    {
        List<int> numbers = [];
        using DirectoryReader entries = DirectoryReader.Open(directory);
        while (entries.MoveNext())
        {
            if (entries.Name.StartsWith(prefix) && int.TryParse(entries.Name[prefix.Length..^1], out int number))
            {
                numbers.Add(number);
            }
        }

        return numbers;
    }
}
