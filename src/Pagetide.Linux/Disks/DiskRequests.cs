using System.Runtime.InteropServices;
using System.Text;
using Pagetide.Core.Sampling;
using Pagetide.Linux.Native;

namespace Pagetide.Linux.Disks;

/// <summary>Counts the read requests of local disks, each once. A disk that appears, goes or is reset adds none.</summary>
internal sealed class DiskRequests(KernelRoot root)
{
    private readonly string _path = root.PathOf("proc/diskstats");
    private Dictionary<long, Counter> _disks = [];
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
    public static Dictionary<string, long> ReadDevices(KernelRoot root)
    {
        Dictionary<string, long> devices = [];
        using LineReader lines = LineReader.Open(root.PathOf("proc/diskstats"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (DiskStat.TryParse(line, out DiskStat stat))
            {
                devices[Encoding.UTF8.GetString(stat.Name)] = stat.Device;
            }
        }

        return devices;
    }

    /// <summary>Returns a hash of which devices there are.</summary>
    private int Count()
    {
        HashCode hash = default;
        using LineReader lines = LineReader.Open(_path);
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (DiskStat.TryParse(line, out DiskStat stat))
            {
                hash.Add(stat.Device);
                hash.AddBytes(stat.Name);
                if (_disks.ContainsKey(stat.Device))
                {
                    _total += CollectionsMarshal.GetValueRefOrNullRef(_disks, stat.Device).Rise(stat.ReadRequests);
                }
            }
        }

        return hash.ToHashCode();
    }

    private void ListDisks()
    {
        Dictionary<string, long> devices = ReadDevices(root);
        Dictionary<long, Counter> disks = [];
        foreach ((string name, long device) in devices)
        {
            if (LocalDisks.IsBottom(root, name, devices.Keys))
            {
                disks[device] = _disks.GetValueOrDefault(device);
            }
        }

        _disks = disks;
    }
}
