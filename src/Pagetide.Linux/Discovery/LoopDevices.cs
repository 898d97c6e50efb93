namespace Pagetide.Linux.Discovery;

/// <summary>The files behind loop devices, from /sys/block.</summary>
internal sealed class LoopDevices
{
    private Dictionary<string, (long? Read, long? Written)> _sectors = [];

    /// <summary>Those that have done I/O since the last call. With direct I/O a device caches nothing.</summary>
    public List<(string Path, bool Writes)> ReadBusy()
    {
        List<(string, bool)> busy = [];
        Dictionary<string, (long? Read, long? Written)> sectors = [];
        using DirectoryReader devices = DirectoryReader.Open("/sys/block");
        while (devices.MoveNext())
        {
            string device = "/sys/block/" + RawPath.Of(devices.Name[..^1]);
            if (devices.Name.StartsWith("loop"u8) && KernelFile.ReadNumber(device + "/loop/dio") == 0)
            {
                Fields stat = new(KernelFile.Read(device + "/stat"));
                var now = sectors[device] = (stat.Skip(2).NextNumber(), stat.Skip(3).NextNumber());
                if (_sectors.TryGetValue(device, out var before) && before != now)
                {
                    string path = RawPath.Of(KernelFile.Read(device + "/loop/backing_file").TrimEnd((byte)'\n'));
                    busy.Add((path, before.Written != now.Item2));
                }
            }
        }

        _sectors = sectors;
        return busy;
    }
}
