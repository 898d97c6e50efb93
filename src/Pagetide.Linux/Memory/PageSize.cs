namespace Pagetide.Linux.Memory;

internal static class PageSize
{
    /// <summary>
    /// No file states a capture's page size, but some figures stand once in kB and once in pages. Null if there is no
    /// such pair.
    /// </summary>
    public static int? Of(KernelRoot root)
    {
        if (root.IsLive)
        {
            return Environment.SystemPageSize;
        }

        IEnumerable<string> nodes = NodeList.Read(root.Nodes).ToArray().Select(node => $"{root.Nodes}/node{node}");
        string[] places = [root.PathOf("proc"), .. nodes];
        Dictionary<int, NodeZones> zones = [];
        ZoneInfo.Read(root, zones);
        long? totalBytes = MemInfo.Parse(KernelFile.Read(places[0] + "/meminfo")).TotalBytes;
        return PageSizes.Nearest(totalBytes, zones.Values.Sum(node => node.ManagedPages))
            ?? places.Select(FromCounters).FirstOrDefault(bytes => bytes is not null);
    }

    private static int? FromCounters(string directory)
    {
        MemInfo info = MemInfo.Parse(KernelFile.Read(directory + "/meminfo"));
        VmStat stat = VmStat.Parse(KernelFile.Read(directory + "/vmstat"));
        return PageSizes.Nearest(info.FileBytes, stat.FilePages) ?? PageSizes.Nearest(info.FreeBytes, stat.FreePages);
    }
}
