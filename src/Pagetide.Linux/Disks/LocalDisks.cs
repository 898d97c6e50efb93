namespace Pagetide.Linux.Disks;

/// <summary>
/// Tells the devices at the bottom of the stack, where each request is counted once, from those above them.
/// </summary>
internal static class LocalDisks
{
    public static bool IsBottom(KernelRoot root, string name, IReadOnlyCollection<string> allNames)
    {
        string[] stacked = ["loop", "zram", "ram", "dm-", "md"];
        if (stacked.Any(prefix => name.StartsWith(prefix, StringComparison.Ordinal)) || IsMultipathHead(name, allNames))
        {
            return false;
        }

        // A capture may have no /sys/block: then a partition is known by its name, as in sda1 or nvme0n1p2.
        string block = root.PathOf("sys/block");
        if (!Directory.Exists(block))
        {
            string stem = name.AsSpan().TrimEnd("0123456789").ToString();
            return stem == name || !(allNames.Contains(stem) || (stem.EndsWith('p') && allNames.Contains(stem[..^1])));
        }

        string directory = $"{block}/{name.Replace('/', '!')}";
        using DirectoryReader slaves = DirectoryReader.Open(directory + "/slaves");
        return Directory.Exists(directory) && !slaves.MoveNext();
    }

    // nvme0n1 repeats the requests of its paths nvme0c0n1 and nvme0c1n1.
    private static bool IsMultipathHead(string name, IReadOnlyCollection<string> allNames)
    {
        int split = name.LastIndexOf('n');
        return split > 0 && name.StartsWith("nvme", StringComparison.Ordinal)
            && allNames.Any(path => path.StartsWith(name[..split] + "c", StringComparison.Ordinal)
                && path.EndsWith(name[split..], StringComparison.Ordinal));
    }
}
