using System.Text;

namespace Pagetide.Linux.Disks;

/// <summary>A disk or network mount, with its totals. Counters that the kernel does not give are null.</summary>
internal sealed record IoSource(string Name, string Kind, long? ReadBytes, long? WrittenBytes);

/// <summary>Where I/O comes from, by the kernel's own counters. Reading them never touches a server.</summary>
internal static class IoSources
{
    public static List<IoSource> Read(KernelRoot root) =>
        [.. ReadDisks(root), .. ReadMounts(root), .. ReadLustre(root), .. ReadNfsServer(root)];

    // read_bytes   12 samples [bytes] 4096 4194304 41943040
    public static long? ParseLustreBytes(ReadOnlySpan<byte> key, ReadOnlySpan<byte> stats) =>
        Fields.After(key, stats).Skip(5).NextNumber();

    public static List<IoSource> ReadDisks(KernelRoot root)
    {
        List<IoSource> disks = [];
        using LineReader lines = LineReader.Open(root.PathOf("proc/diskstats"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (DiskStat.TryParse(line, out DiskStat stat))
            {
                disks.Add(new(Encoding.UTF8.GetString(stat.Name), "disk", stat.ReadBytes, stat.WrittenBytes));
            }
        }

        HashSet<string> names = [.. disks.Select(disk => disk.Name)];
        return disks.FindAll(disk => LocalDisks.IsBottom(root, disk.Name, names));
    }

    private static List<IoSource> ReadMounts(KernelRoot root)
    {
        MountStats stats = new();
        using LineReader lines = LineReader.Open(root.PathOf("proc/self/mountstats"));
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            stats.Take(line);
        }

        return stats.Sources;
    }

    private static List<IoSource> ReadLustre(KernelRoot root)
    {
        List<IoSource> mounts = [];
        foreach (string place in (string[])["proc/fs/lustre/llite", "sys/kernel/debug/lustre/llite"])
        {
            foreach (string name in DirectoryReader.NamesIn(root.PathOf(place)))
            {
                if (KernelFile.Read(root.PathOf($"{place}/{name}/stats")) is { IsEmpty: false } stats)
                {
                    long? readBytes = ParseLustreBytes("read_bytes"u8, stats);
                    long? writtenBytes = ParseLustreBytes("write_bytes"u8, stats);
                    mounts.Add(new(name, "lustre", readBytes, writtenBytes));
                }
            }
        }

        return mounts;
    }

    // io 7340032 1048576
    private static List<IoSource> ReadNfsServer(KernelRoot root)
    {
        Fields io = Fields.After("io"u8, KernelFile.Read(root.PathOf("proc/net/rpc/nfsd")));
        return io.NextNumber() is long readBytes ? [new("nfsd", "nfs-server", readBytes, io.NextNumber())] : [];
    }
}
