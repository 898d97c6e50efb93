using System.Text;

namespace Pagetide.Harness.Host;

/// <summary>
/// The proc and sys trees of a made-up machine whose memory is full of cold cache, for <c>run --root</c>.
/// </summary>
public sealed class KernelTree(string root)
{
    private const long NodeBytes = 16L << 30;
    private const long WakeBytes = 64L << 20;
    private const long UsedBytes = 2L << 30;
    private const int GroupsPerSlice = 20;

    private static readonly int PageBytes = Environment.SystemPageSize;

    // This kernel's own counters, at zero, give the files their real length.
    private static readonly string[] Counters = [.. File.ReadLines("/proc/vmstat").Select(line => line.Split(' ')[0])];

    public int Nodes { get; init; } = 1;

    public int Cpus { get; init; } = Environment.ProcessorCount;

    public int Cgroups { get; init; }

    /// <summary>Each node's free memory above the level that wakes kswapd.</summary>
    public long HeadroomBytes { get; init; } = 16L << 20;

    public string[] Flags => ["--root", root];

    public string NodeReclaim => $"{root}/sys/devices/system/node/node0/reclaim";

    public string CgroupReclaim => $"{root}/sys/fs/cgroup/memory.reclaim";

    private long FreeBytes => WakeBytes + HeadroomBytes;

    private long CacheBytes => NodeBytes - UsedBytes - FreeBytes;

    private string AllCpus => $"0-{Cpus - 1}\n";

    public KernelTree Generate()
    {
        Write("proc/meminfo", MemInfo("", Nodes, 0) + "SwapTotal: 0 kB\n");
        Write("proc/zoneinfo", string.Concat(Enumerable.Range(0, Nodes).Select(Zone)));
        IEnumerable<string> cpuLines = Enumerable.Range(-1, Cpus + 1)
            .Select(cpu => $"cpu{(cpu < 0 ? " " : cpu)} 81234 12 40321 9876543 210 0 77 0 0 0\n");
        Write("proc/stat", string.Concat(cpuLines));
        Write("sys/devices/system/cpu/online", AllCpus);
        for (int cpu = 0; cpu < Cpus; cpu++)
        {
            Write($"sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list", $"{cpu}\n");
        }

        for (int node = 0; node < Nodes; node++)
        {
            string directory = $"sys/devices/system/node/node{node}";
            Write($"{directory}/cpulist", $"{node * Cpus / Nodes}-{((node + 1) * Cpus / Nodes) - 1}\n");
            Write($"{directory}/meminfo", MemInfo($"Node {node} ", 1, 0));
            Write($"{directory}/numastat", "numa_hit 1234567\nnuma_miss 0\nnuma_foreign 0\n");
            Write($"{directory}/reclaim", "");
        }

        WriteCgroup("");
        for (int group = 0; group < Cgroups; group++)
        {
            WriteCgroup($"{group / GroupsPerSlice}.slice{(group % GroupsPerSlice == 0 ? "" : $"/job_{group}")}");
        }

        Advance(grownBytes: 0, stolenBytes: 0);
        return this;
    }

    /// <param name="grownBytes">How far the first node's cache has grown into its free memory.</param>
    /// <param name="stolenBytes">All that kswapd has evicted to make room for more.</param>
    public void Advance(long grownBytes, long stolenBytes)
    {
        grownBytes = Math.Clamp(grownBytes, -CacheBytes, FreeBytes);
        Dictionary<string, long> bytes = new()
        {
            ["nr_free_pages"] = (Nodes * FreeBytes) - grownBytes,
            ["nr_file_pages"] = (Nodes * CacheBytes) + grownBytes,
            ["pgsteal_kswapd"] = stolenBytes,
            ["pgsteal_file"] = stolenBytes,
            ["pgsteal_anon"] = 0,
        };
        Write("sys/devices/system/node/node0/meminfo", MemInfo("Node 0 ", 1, grownBytes));
        IEnumerable<string> counterLines = bytes.Keys.Union(Counters)
            .Select(name => $"{name} {bytes.GetValueOrDefault(name) / PageBytes,12}\n");
        Write("proc/vmstat", string.Concat(counterLines));
    }

    private string MemInfo(string prefix, int nodes, long grownBytes)
    {
        (string Name, long Bytes)[] lines =
        [
            ("MemTotal", NodeBytes), ("MemFree", FreeBytes - grownBytes), ("AnonPages", UsedBytes),
            ("FilePages", CacheBytes + grownBytes), ("Inactive(file)", CacheBytes + grownBytes), ("Active(file)", 0),
            ("Dirty", 0), ("Writeback", 0), ("Mapped", 0), ("Shmem", 0), .. Enumerable.Repeat(("Slab", 0L), 26),
        ];
        return string.Concat(lines.Select(line => $"{prefix}{line.Name}: {nodes * line.Bytes / 1024,12} kB\n"));
    }

    // Every zone lists every CPU, so this file grows with the square of the machine.
    private string Zone(int node) =>
        $"""
        Node {node}, zone   Normal
          pages free     {FreeBytes / PageBytes}
                low      {WakeBytes / PageBytes}
                managed  {NodeBytes / PageBytes}
                protection: (0, 0, 0, 0, 0)
          pagesets
        {string.Concat(Enumerable.Range(0, Cpus).Select(PageSet))}  start_pfn:           {node * NodeBytes / PageBytes}

        """;

    private static string PageSet(int cpu) =>
        $"""
            cpu: {cpu}
                      count:    1021
                      high:     2048
                      batch:    63
                      high_min: 2048
                      high_max: 65536
          vm stats threshold: 125

        """;

    private void WriteCgroup(string group)
    {
        (string Name, string Text)[] files =
        [
            ("cgroup.controllers", "cpuset memory\n"), ("cgroup.subtree_control", "cpuset memory\n"),
            ("cgroup.events", "populated 1\n"),
            ("cpuset.cpus.effective", AllCpus), ("memory.min", "0\n"), ("memory.low", "0\n"), ("memory.reclaim", ""),
        ];
        Array.ForEach(files, file => Write($"sys/fs/cgroup/{group}/{file.Name}", file.Text));
    }

    // In place and at a fixed length, because the daemon keeps some of these files open.
    private void Write(string name, string text)
    {
        string path = Path.Join(root, name);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        using var file = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite);
        RandomAccess.Write(file, Encoding.ASCII.GetBytes(text), 0);
    }
}
