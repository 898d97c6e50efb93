using System.Runtime.InteropServices;
using System.Text;

namespace Pagetide.Linux.Disks;

/// <summary>
/// Counts the read requests of local disks, each once. A disk that appears, goes or is reset adds none.
/// </summary>
internal sealed class DiskRequests(KernelRoot root)
{
    private readonly string _path = root.PathOf("proc/diskstats");

    // By name, because NVMe multipath gives all its paths the device number 0:0.
    private Dictionary<string, Counter> _disks = [];
    private int? _devicesHash;
    private long _total;

    public long ReadTotal()
    {
        int devicesHash = Count();
        if (devicesHash != _devicesHash)
        {
            _devicesHash = devicesHash;
            ListDisks();
            Count();
        }

        return _total;
    }

    /// <summary>The names of all devices in /proc/diskstats.</summary>
    public static HashSet<string> ReadNames(KernelRoot root)
    {
        HashSet<string> names = [];
        using LineReader lines = LineReader.Open(root.PathOf("proc/diskstats"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (DiskStat.TryParse(line, out DiskStat stat))
            {
                names.Add(Encoding.UTF8.GetString(stat.Name));
            }
        }

        return names;
    }

    /// <summary>Returns a hash of which devices there are.</summary>
    private int Count()
    {
        HashCode hash = default;
        Span<char> buffer = stackalloc char[Keyword.MaxLength];
        var disks = _disks.GetAlternateLookup<ReadOnlySpan<char>>();
        using LineReader lines = LineReader.Open(_path);
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (DiskStat.TryParse(line, out DiskStat stat))
            {
                hash.Add(stat.Device);
                hash.AddBytes(stat.Name);
                ReadOnlySpan<char> name = Keyword.Of(stat.Name, buffer);
                if (disks.ContainsKey(name))
                {
                    _total += CollectionsMarshal.GetValueRefOrNullRef(disks, name).Rise(stat.ReadRequests);
                }
            }
        }

        return hash.ToHashCode();
    }

    private void ListDisks()
    {
        HashSet<string> names = ReadNames(root);
        Dictionary<string, Counter> disks = [];
        foreach (string name in names)
        {
            if (LocalDisks.IsBottom(root, name, names))
            {
                disks[name] = _disks.GetValueOrDefault(name);
            }
        }

        _disks = disks;
    }
}
