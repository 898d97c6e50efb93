using System.Text.Unicode;

namespace Pagetide.Linux.Cgroups;

/// <summary>Reads the memory controller's files, on v1 or v2. It writes none, and a sample allocates nothing.</summary>
internal sealed class CgroupReader(KernelRoot root) : IGroupReader
{
    private const int MaxPathBytes = 4096;

    private volatile CgroupTree? _tree;

    /// <summary>Looked for until it is mounted.</summary>
    public CgroupTree? Tree
    {
        get => _tree ??= CgroupTree.Find(root, "memory");
        set => _tree = value;
    }

    /// <inheritdoc cref="KernelSupport.UsesGenerations"/>
    public bool UsesGenerations { get; set; } = NodeSampling.UsesGenerations(root.GenerationsPath);

    public bool TryRead(string group, Reading reading, ref CgroupSample sample)
    {
        bool isV2 = sample.IsV2 = Tree?.IsV2 == true;
        if (ReadNumber(group, isV2 ? "current"u8 : "usage_in_bytes"u8) is not long usedBytes)
        {
            return false;
        }

        sample.UsedBytes = usedBytes;
        if (reading == Reading.Everything)
        {
            ReadSettings(group, ref sample);
            ReadCosts(group, ref sample);
        }

        return reading == Reading.Usage || TryReadFigures(group, ref sample);
    }

    /// <summary>A group, those above it, and those below it down to a depth, each read once.</summary>
    public GroupTable ReadTable(string top = "/", int levelsBelow = GroupTable.MaxDepth, Settings? settings = null)
    {
        (GroupTable table, int deepest) = (new(), top.TrimEnd('/').Count('/') + levelsBelow);
        table.List(Tree?.Walk(top, group => group.Path.TrimEnd('/').Count('/') < deepest) ?? [], default);
        table.ReadAll(this, settings ?? new(), root.ReadMemInfo().TotalBytes ?? 0);
        return table;
    }

    /// <summary>The memory limits of this process's cgroup and of those above it.</summary>
    public IEnumerable<PoolSample> ReadOwnLimits() =>
        ReadTable(Tree?.MemoryGroupOf(Environment.ProcessId) ?? "/", levelsBelow: 0).All
            .Where(group => group.HasOwnLimit).Select(GroupMemory.Of);

    /// <summary>What is free under the tightest of them. Null without a limit.</summary>
    public long? ReadOwnRoomBytes() => ReadOwnLimits().Min(limit => (long?)limit.FreeBytes);

    /// <summary>As of now. On v1 each group below it is reclaimed by its own swappiness.</summary>
    public bool ForbidsSwap(string group) =>
        Tree is CgroupTree tree
            && tree.Walk(group, _ => !tree.IsV2).TrueForAll(each => ForbidsSwap(each.Path, tree.IsV2));

    /// <summary>Empty without a cpuset.</summary>
    public CpuSet ReadCpus(string group) => CpuFiles.ReadList(Tree is { IsV2: true } tree
        ? tree.DirectoryOf(group) + "/cpuset.cpus.effective"
        : root.PathOf($"sys/fs/cgroup/cpuset{group}/cpuset.cpus"));

    /// <summary>It works for the root too.</summary>
    /// <param name="onlyOwn">Without those below it, which only v1 shows, before the totals.</param>
    public long ReadColdBytes(string group, bool onlyOwn = false)
    {
        ReadOnlySpan<byte> text = Read(group, "stat"u8);
        return ColdBytesOf(MemoryStat.Parse(onlyOwn ? text[..Math.Max(0, text.IndexOf("total_"u8))] : text));
    }

    /// <summary>Of a v2 group, with those below it.</summary>
    public long ReadSlabBytes(string group) => MemoryStat.Parse(Read(group, "stat"u8)).SlabBytes;

    private long ColdBytesOf(in MemoryStat stat) =>
        NodeSampling.ColdBytes(
            stat.InactiveFileBytes ?? 0, stat.ActiveFileBytes ?? 0, stat.MappedBytes, UsesGenerations);

    private bool TryReadFigures(string group, ref CgroupSample sample)
    {
        MemoryStat stat = MemoryStat.Parse(Read(group, "stat"u8));
        if (stat is not { InactiveFileBytes: long inactiveBytes, ActiveFileBytes: long activeBytes })
        {
            return false;
        }

        ReadOnlySpan<byte> events = sample.IsV2 ? Read(group, "events"u8) : default;
        long? oomKills = Fields.After("oom_kill"u8, events).NextNumber();
        long? hits = sample.IsV2
            ? Fields.After("high"u8, events).NextNumber() + Fields.After("max"u8, events).NextNumber()
            : sample.LimitBytes is null ? 0
            : ReadNumber(group, "failcnt"u8) + (ReadNumber(group, "memsw.failcnt"u8) ?? 0);
        sample = sample with
        {
            UsedAtFiguresBytes = sample.UsedBytes,
            CacheBytes = inactiveBytes + activeBytes,
            ColdBytes = ColdBytesOf(stat),
            DirtyBytes = stat.DirtyBytes,
            WritebackBytes = stat.WritebackBytes,
            MappedBytes = stat.MappedBytes,
            SlabBytes = sample.IsV2 ? stat.SlabBytes : sample.SlabBytes,
            OwnBytes = stat.AnonymousBytes + stat.SharedBytes,
            SwappedBytes = stat.SwappedBytes,
            Hits = hits ?? sample.Hits,
            EvictedBytes = stat.StolenPages * Environment.SystemPageSize,
            RefaultBytes = stat.RefaultPages * Environment.SystemPageSize,
            MayMissRefaults = UsesGenerations,
            OomKills = oomKills ?? sample.OomKills,
            FaultedBytes = sample.IsV2 ? (stat.Faults + (stat.HugeFaults << 9)) * Environment.SystemPageSize : null,
        };
        return true;
    }

    private void ReadSettings(string group, ref CgroupSample sample)
    {
        sample.ForbidsSwap = ForbidsSwap(group, sample.IsV2);
        if (!sample.IsV2)
        {
            sample.LimitBytes = ReadLimit(group, "limit_in_bytes"u8);
            sample.LimitWithSwapBytes = sample.LimitBytes is null ? null : ReadLimit(group, "memsw.limit_in_bytes"u8);
            sample.SlabBytes = ReadNumber(group, "kmem.usage_in_bytes"u8) ?? 0;
            return;
        }

        (long? maxBytes, long? highBytes) = (ReadLimit(group, "max"u8), ReadLimit(group, "high"u8));
        sample.LimitBytes = highBytes < maxBytes ? highBytes : maxBytes ?? highBytes;
        (sample.MinBytes, sample.LowBytes) = (ReadNumber(group, "min"u8) ?? 0, ReadNumber(group, "low"u8) ?? 0);
    }

    // usage_usec 8000, user_usec 5000, system_usec 3000 on v2. On v1, user 5 and system 3, in ticks.
    private void ReadCosts(string group, ref CgroupSample sample)
    {
        (bool isV2, double unitSeconds) = (sample.IsV2, sample.IsV2 ? 1e-6 : CpuLoad.TickMilliseconds / 1e3);
        ReadOnlySpan<byte> cpu =
            isV2 ? Read(group, "stat"u8, "cpu"u8) : Read(group, "stat"u8, "cpuacct"u8, "/../cpuacct");
        sample.CpuSeconds = Fields.After(isV2 ? "user_usec"u8 : "user"u8, cpu).NextNumber() is long user
            && Fields.After(isV2 ? "system_usec"u8 : "system"u8, cpu).NextNumber() is long system
            ? (user * unitSeconds, system * unitSeconds)
            : sample.CpuSeconds;
        sample.PeakBytes = ReadNumber(group, isV2 ? "peak"u8 : "max_usage_in_bytes"u8) ?? sample.PeakBytes;
        if (isV2)
        {
            sample.StalledSeconds = ParseStalledSeconds(Read(group, "pressure"u8)) ?? sample.StalledSeconds;
            sample.IoWaitSeconds = ParseStalledSeconds(Read(group, "pressure"u8, "io"u8)) ?? sample.IoWaitSeconds;
        }
        else
        {
            sample.OomKills = Fields.After("oom_kill"u8, Read(group, "oom_control"u8)).NextNumber() ?? sample.OomKills;
        }
    }

    // some avg10=0.00 avg60=0.00 avg300=0.00 total=1250
    public static double? ParseStalledSeconds(ReadOnlySpan<byte> pressure)
    {
        ReadOnlySpan<byte> total = Fields.After("some"u8, pressure).Skip(3).Next();
        return Fields.ToNumber(total[(total.IndexOf((byte)'=') + 1)..]) / 1e6;
    }

    private bool ForbidsSwap(string group, bool isV2) => ReadNumber(group, isV2 ? "swap.max"u8 : "swappiness"u8) == 0;

    // "No limit" reads "max" on v2, and nearly 2^63 on v1.
    private long? ReadLimit(string group, ReadOnlySpan<byte> name) =>
        ReadNumber(group, name) is long bytes and > 0 and < Fields.LargestNumber ? bytes : null;

    private long? ReadNumber(string group, ReadOnlySpan<byte> name) =>
        new Fields(Read(group, name)).Next() is var word && word.SequenceEqual("max"u8)
            ? Fields.LargestNumber
            : Fields.ToNumber(word);

    private ReadOnlySpan<byte> Read(string group, ReadOnlySpan<byte> name) => Read(group, name, "memory"u8);

    /// <param name="detour">From the memory controller's tree to another one of v1.</param>
    [System.Runtime.CompilerServices.SkipLocalsInit]
    private ReadOnlySpan<byte> Read(
        string group, ReadOnlySpan<byte> name, ReadOnlySpan<byte> controller, string detour = "")
    {
        Span<byte> path = stackalloc byte[MaxPathBytes];
        using Descriptor file =
            _tree is CgroupTree tree
                && Utf8.TryWrite(path, $"{tree.Directory}{detour}{group}/{controller}.{name}\0", out _)
            ? Descriptor.Open(path, Libc.O_RDONLY | Libc.O_NONBLOCK)
            : default;
        return KernelFile.Read(file);
    }
}
