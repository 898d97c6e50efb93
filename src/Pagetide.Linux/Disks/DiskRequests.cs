using System.Runtime.InteropServices;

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
            _disks = IoSources.ReadDisks(root).Select(disk => disk.Name).Distinct()
                .ToDictionary(name => name, _disks.GetValueOrDefault);
            Count();
        }

        return _total;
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
}
