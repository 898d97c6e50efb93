using System.Text;

namespace Pagetide.Linux.Holders;

/// <summary>
/// Finds what holds the memory that reclaim cannot free. It changes nothing, and has no more rights than its user.
/// </summary>
internal static class MemoryHolders
{
    /// <summary>The largest first.</summary>
    /// <param name="time">For walking tmpfs.</param>
    public static List<MemoryHolder> Read(KernelRoot root, List<NodeContents> nodes, TimeSpan time)
    {
        long smallestBytes = MemoryHolder.SmallestBytes(nodes.Min(node => (long?)node.TotalBytes) ?? 0);
        DyingCgroups dying = DyingCgroups.Read(root);
        IEnumerable<MemoryHolder> holders =
        [
            .. ReadSegments(root),
            .. root.IsLive ? TmpfsHolders.Read(smallestBytes, Clock.Now + time) : [],
            .. ReadProcesses(root),
            .. nodes.SelectMany(node => NodeContentsReader.ReadHugePages(root, node.Id).Select(pool => new MemoryHolder(
                "huge_pages", $"huge pages reserved on node {node.Id}", pool.Bytes, null, $"echo 0 >{pool.Path}"))),
            new("slab", "unreclaimable slab, which only its driver frees ('slabtop -s c' names it)",
                nodes.Sum(node => node.UnreclaimableSlabBytes), null, null),
            new("zfs_arc", "ZFS's ARC, which zfs_arc_max bounds", NodeContentsReader.ReadArcBytes(root), null,
                "echo 3 >/proc/sys/vm/drop_caches"),
            new("dying_cgroups", $"the cache of {dying.Count} dying cgroups", dying.Count > 0 ? dying.ColdBytes : 0,
                null, "sudo pagetide reclaim"),
        ];
        return [.. holders.Where(holder => holder.Bytes >= smallestBytes).OrderByDescending(holder => holder.Bytes)];
    }

    //   key shmid perms      size cpid lpid nattch  uid  gid cuid cgid atime dtime ctime       rss swap
    // 32343     3   600 419430400  812  812      0 1000 1000 1000 1000     0     0 17000 419430400    0
    private static List<MemoryHolder> ReadSegments(KernelRoot root)
    {
        List<MemoryHolder> segments = [];
        using LineReader lines = LineReader.Open(root.PathOf("proc/sysvipc/shm"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            Fields fields = new(line);
            if (int.TryParse(fields.Next(), out int key)
                && (fields.NextNumber(), fields.Skip(4).NextNumber(), fields.NextNumber(), fields.Skip(6).NextNumber())
                    is (long id, long attached, long uid, long bytes))
            {
                string name = $"System V segment {id} (key 0x{key:x8}, {attached} attached)";
                segments.Add(new("segment", name, bytes, uid, $"ipcrm -m {id}"));
            }
        }

        return segments;
    }

    private static List<MemoryHolder> ReadProcesses(KernelRoot root)
    {
        List<MemoryHolder> processes = [];
        foreach (int id in DirectoryReader.NumbersIn(root.PathOf("proc")))
        {
            ReadOnlySpan<byte> status = KernelFile.Read(root.PathOf($"proc/{id}/status"));
            if (id != Environment.ProcessId
                && Fields.After("RssAnon:"u8, status).NextNumber() is long kibibytes and < Fields.LargestNumber >> 16)
            {
                string name = $"process {id} ({Encoding.UTF8.GetString(Fields.After("Name:"u8, status).Rest)})";
                long? uid = Fields.After("Uid:"u8, status).NextNumber();
                processes.Add(new(MemoryHolder.Process, name, kibibytes * 1024, uid, $"kill {id}"));
            }
        }

        return processes;
    }
}
