namespace Pagetide.Linux.Jobs;

/// <summary>Reads one job's cgroup, with those below it.</summary>
internal sealed class JobCgroup(KernelRoot root, CgroupTree tree, string group)
{
    private const int MaxSubgroups = 256;

    private readonly string _directory = tree.DirectoryOf(group);

    // On v1 each step counts the hits of its own limit, and takes the count with it when it ends.
    private Dictionary<string, long>? _hitsOnV1;
    private long? _earlierPodHits;

    /// <summary>Null once it has been removed.</summary>
    public long? ReadInode() =>
        FileStatus.TryRead(RawPath.ToBytes(RawPath.Of(_directory) + '\0'), out FileStatus status) ? status.Inode : null;

    /// <summary>Null once it has been removed, or if it has no memory controller.</summary>
    public JobCounters? Read()
    {
        (long? hits, long? limitBytes) = (ReadHits(), LimitedCgroup.LimitOf(tree, group));

        // some avg10=0.00 avg60=0.00 avg300=0.00 total=1250
        Fields some = Fields.After("some"u8, KernelFile.Read(_directory + "/memory.pressure"));
        ReadOnlySpan<byte> total = some.Skip(3).Next();
        long? stalledMicroseconds = Fields.ToNumber(total[(total.IndexOf((byte)'=') + 1)..]);
        ReadOnlySpan<byte> text = KernelFile.Read(_directory + "/memory.stat");
        long? memoryBytes = Fields.After(tree.IsV2 ? "anon"u8 : "total_rss"u8, text).NextNumber()
            + (Fields.After(tree.IsV2 ? "shmem"u8 : "total_shmem"u8, text).NextNumber() ?? 0);
        MemoryStat stat = MemoryStat.Parse(text);
        return stat.InactiveFileBytes + stat.ActiveFileBytes is long cacheBytes
            ? new(memoryBytes ?? 0, cacheBytes)
            {
                LimitBytes = limitBytes,
                EvictedBytes = stat.StolenPages * Environment.SystemPageSize,
                Hits = hits + ReadPodHits(limitBytes, hasEvicted: stat.StolenPages > 0),
                StalledSeconds = stalledMicroseconds / 1e6,
                RefaultBytes = stat.RefaultPages * Environment.SystemPageSize,
            }
            : null;
    }

    /// <summary>Empty without a cpuset.</summary>
    public CpuSet ReadCpus() => CpuFiles.ReadList(tree.IsV2
        ? _directory + "/cpuset.cpus.effective"
        : root.PathOf($"sys/fs/cgroup/cpuset{group}/cpuset.cpus"));

    /// <summary>The first few processes of each subgroup, but for Slurm's own.</summary>
    public IEnumerable<int> ReadProcesses(int mostEach = 2) => Subgroups()
        .Where(directory => !directory.EndsWith("/slurm", StringComparison.Ordinal))
        .SelectMany(directory => KernelFile.ReadText(directory + "/cgroup.procs").Split('\n').Take(mostEach))
        .Select(line => int.TryParse(line, out int process) ? process : 0)
        .Where(process => process > 0);

    private static long? ReadEvents(string path)
    {
        ReadOnlySpan<byte> events = KernelFile.Read(path);
        return Fields.After("high"u8, events).NextNumber() + Fields.After("max"u8, events).NextNumber();
    }

    // A pod of one container has the same limit, and is the first to reach it.
    private long ReadPodHits(long? limitBytes, bool hasEvicted)
    {
        if (limitBytes is null || JobKinds.PodOf(group) is not string pod
            || LimitedCgroup.LimitOf(tree, pod) != limitBytes)
        {
            return 0;
        }

        string directory = tree.DirectoryOf(pod);
        long hits = (tree.IsV2
            ? ReadEvents(directory + "/memory.events.local")
            : KernelFile.ReadNumber(directory + "/memory.failcnt")) ?? 0;

        // The pod outlives a container that is started again.
        _earlierPodHits ??= hasEvicted ? 0 : hits;
        return Math.Max(0, hits - _earlierPodHits.Value);
    }

    private long? ReadHits()
    {
        if (tree.IsV2)
        {
            return ReadEvents(_directory + "/memory.events");
        }

        _hitsOnV1 ??= [];
        foreach (string directory in
            Subgroups().Where(each => _hitsOnV1.Count < MaxSubgroups || _hitsOnV1.ContainsKey(each)))
        {
            long hits = (KernelFile.ReadNumber(directory + "/memory.failcnt") ?? 0)
                + (KernelFile.ReadNumber(directory + "/memory.memsw.failcnt") ?? 0);
            _hitsOnV1[directory] = Math.Max(hits, _hitsOnV1.GetValueOrDefault(directory));
        }

        return _hitsOnV1.Values.Sum();
    }

    private List<string> Subgroups()
    {
        List<string> directories = [_directory];
        for (int i = 0; i < directories.Count && directories.Count < MaxSubgroups; i++)
        {
            directories.AddRange(CgroupTree.ChildrenOf(directories[i]));
        }

        return directories;
    }
}
