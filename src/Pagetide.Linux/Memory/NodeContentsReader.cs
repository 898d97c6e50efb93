using System.Text;

namespace Pagetide.Linux.Memory;

/// <summary>Reads all that takes up each node's memory, which is more than the daemon's samples need.</summary>
internal static class NodeContentsReader
{
    public static List<NodeContents> Read(KernelRoot root, int pageBytes)
    {
        CpuSet listed = NodeList.Read(root.Nodes);
        List<NodeContents> nodes = [.. listed.OrIfEmpty(CpuSet.Of(0)).ToArray()
            .Select(id => ReadNode(root, id, hasDirectory: !listed.IsEmpty, pageBytes))
            .Where(node => node.TotalBytes > 0)];
        long arcBytes = ReadArcBytes(root);
        return nodes.ConvertAll(node => node with { ArcBytes = arcBytes / nodes.Count });
    }

    // size                            4    16846733432
    public static long ReadArcBytes(KernelRoot root) =>
        Fields.After("size"u8, KernelFile.Read(root.PathOf("proc/spl/kstat/zfs/arcstats"))).Skip(1).NextNumber() ?? 0;

    /// <summary>Each size's file of reserved huge pages on a node, and the bytes in them.</summary>
    public static IEnumerable<(string Path, long Bytes)> ReadHugePages(KernelRoot root, int id) =>
        from name in DirectoryReader.NamesIn(HugePagesOf(root, id))
        let pageKiB = int.TryParse(name.AsSpan(name.LastIndexOf('-') + 1).TrimEnd("kB"), out int size) ? size : 0
        let path = $"{HugePagesOf(root, id)}/{name}/nr_hugepages"
        select (path, Math.Min(KernelFile.ReadNumber(path) ?? 0, int.MaxValue) * pageKiB * 1024);

    private static string HugePagesOf(KernelRoot root, int id) =>
        Directory.Exists(root.Nodes) ? $"{root.Nodes}/node{id}/hugepages" : root.PathOf("sys/kernel/mm/hugepages");

    // Node 0 Mlocked:         1048576 kB
    private static NodeContents ReadNode(KernelRoot root, int id, bool hasDirectory, int pageBytes)
    {
        Dictionary<string, long> sizes = [];
        ReadOnlySpan<byte> text = KernelFile.Read(NodeList.MemInfoPath(root, id, hasDirectory));
        foreach (Range line in text.Split((byte)'\n'))
        {
            Fields fields = new(text[line]);
            string key = Encoding.ASCII.GetString(fields.Skip(hasDirectory ? 2 : 0).Next().TrimEnd((byte)':'));
            sizes[key] = Math.Min(fields.NextNumber() ?? 0, Fields.LargestNumber >> 16) * 1024;
        }

        long Sum(params string[] keys) => keys.Sum(sizes.GetValueOrDefault);

        // Locked pages are on neither of the lists, whether they are shared or not. Nor is ramfs.
        long swappableBytes = Sum("Active(anon)", "Inactive(anon)");
        long sharedBytes = Math.Clamp(
            Math.Max(swappableBytes - Sum("AnonPages"), Sum("Shmem") - Sum("Mlocked")), 0, swappableBytes);
        return new(id, Sum("MemTotal"))
        {
            FreeBytes = Sum("MemFree"),
            ListedBytes = PerCpuLists.Read(root, id).Pages * pageBytes,
            CacheBytes = Sum("Active(file)", "Inactive(file)"),
            ReclaimableSlabBytes = Sum("SReclaimable"),
            UnreclaimableSlabBytes = Sum("SUnreclaim"),
            ProcessBytes = swappableBytes - sharedBytes + Sum("KernelStack", "PageTables", "SecPageTables"),
            SharedBytes = sharedBytes + Math.Max(0, Sum("Unevictable") - Sum("Mlocked")),
            HugePageBytes = ReadHugePages(root, id).Sum(pool => pool.Bytes),
            LockedBytes = Sum("Mlocked"),
        };
    }
}
