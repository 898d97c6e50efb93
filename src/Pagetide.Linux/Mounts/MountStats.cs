namespace Pagetide.Linux.Mounts;

/// <summary>
/// /proc/self/mountstats, fed a line at a time: the network mounts, and those with a cache of their own.
/// </summary>
internal sealed class MountStats
{
    private readonly HashSet<(string Device, long Read, long Written)> _counted = [];
    private string? _device;

    public List<IoSource> Sources { get; } = [];

    // device filer:/export mounted on /home with fstype nfs4 statvers=1.1
    //         bytes:  9120 77 0 0 1048576 4096 256 1
    public void Take(ReadOnlySpan<byte> line)
    {
        Fields fields = new(line);
        ReadOnlySpan<byte> key = fields.Next();
        if (key.SequenceEqual("device"u8))
        {
            string device = Mount.Unescape(fields.Next());
            string point = Mount.Unescape(fields.Skip(2).Next());
            string type = Mount.Unescape(fields.Skip(2).Next());
            _device = null;

            // Lustre has counters elsewhere.
            if (FileSystems.KindOf(type) is FileSystemKind.Network or FileSystemKind.Fuse or FileSystemKind.OwnCache
                && type != "lustre")
            {
                _device = device;
                Sources.Add(new(point, type, null, null));
            }
        }
        else if (key.SequenceEqual("bytes:"u8) && _device is not null
            && (fields.Skip(4).NextNumber(), fields.NextNumber()) is (long readBytes, long writtenBytes))
        {
            // Mounts that share a superblock repeat its counters.
            Sources[^1] = Sources[^1] with { ReadBytes = readBytes, WrittenBytes = writtenBytes };
            if (!_counted.Add((_device.Split(':')[0], readBytes, writtenBytes)) && readBytes + writtenBytes > 0)
            {
                Sources.RemoveAt(Sources.Count - 1);
            }

            _device = null;
        }
    }
}
