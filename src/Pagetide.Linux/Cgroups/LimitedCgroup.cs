namespace Pagetide.Linux.Cgroups;

/// <summary>A cgroup with a memory limit, sampled as a pool. Its limits are only ever read.</summary>
internal sealed class LimitedCgroup
{
    private readonly string _directory;
    private readonly bool _isV2;
    private readonly (string Limit, string Usage)[] _ceilings;
    private readonly string _statPath;
    private readonly string[] _eventPaths;
    private TimeSpan _statReadAt;
    private PoolSample? _detail;
    private volatile GroupSettings _settings = new(0, 0, false);

    public LimitedCgroup(CgroupTree tree, string group)
    {
        (_directory, _isV2) = (tree.DirectoryOf(group), tree.IsV2);
        _ceilings = CeilingsOf(_directory, _isV2);
        _statPath = _directory + "/memory.stat";
        _eventPaths = _isV2
            ? [_directory + "/memory.events"]
            : [_directory + "/memory.failcnt", _directory + "/memory.memsw.failcnt"];
        Id = PoolId.ForLimit(group);
        ReadSettings();
    }

    public PoolId Id { get; }

    /// <summary>A process that is not excluded has done I/O under it. The scanner sets it.</summary>
    public bool IsWanted { get; set; }

    /// <summary>On v1 each group below it is reclaimed by its own swappiness.</summary>
    public static bool ForbidsSwap(string directory, bool isV2) => isV2
        ? KernelFile.ReadNumber(directory + "/memory.swap.max") == 0
        : KernelFile.ReadNumber(directory + "/memory.swappiness") == 0
            && CgroupTree.ChildrenOf(directory).TrueForAll(child => ForbidsSwap(child, isV2));

    public static long? LimitOf(CgroupTree tree, string group) =>
        CeilingsOf(tree.DirectoryOf(group), tree.IsV2).Min(ceiling => ReadLimit(ceiling.Limit));

    /// <summary>For the scanner. All else here belongs to the control thread.</summary>
    public void ReadSettings() => _settings = new(
        Protection.Of(_directory), _isV2 ? Protection.OfChildren(_directory).Bytes : 0, ForbidsSwap(_directory, _isV2));

    public PoolSample? Read(TimeSpan now, int pageBytes, bool usesGenerations)
    {
        if (now - _statReadAt >= Cadence.MemoryStatInterval)
        {
            _statReadAt = now;
            _detail = ReadDetail(pageBytes, usesGenerations);
        }

        return _detail is PoolSample detail && ReadTightest() is (long limitBytes, long usedBytes)
            ? detail with
            {
                Id = Id,
                IsExcluded = !IsWanted,
                ForbidsSwap = _settings.ForbidsSwap,
                TotalBytes = limitBytes,
                FreeBytes = Math.Max(0, limitBytes - usedBytes),
                ProtectedBytes = ProtectedCacheBytes(otherBytes: Math.Max(0, usedBytes - detail.CacheBytes)),
            }
            : null;
    }

    private static (string Limit, string Usage)[] CeilingsOf(string directory, bool isV2) => isV2
        ? [(directory + "/memory.max", directory + "/memory.current"),
           (directory + "/memory.high", directory + "/memory.current")]
        : [(directory + "/memory.limit_in_bytes", directory + "/memory.usage_in_bytes"),
           (directory + "/memory.memsw.limit_in_bytes", directory + "/memory.memsw.usage_in_bytes")];

    // "No limit" reads "max" on v2, and nearly 2^63 on v1.
    private static long? ReadLimit(string path) =>
        KernelFile.ReadNumber(path) is long bytes and > 0 and < Fields.LargestNumber ? bytes : null;

    // The group's own protection covers its cache only with what its other memory leaves over.
    private long ProtectedCacheBytes(long otherBytes) =>
        Math.Max(_settings.ChildProtectionBytes, _settings.OwnProtectionBytes - otherBytes);

    private (long LimitBytes, long UsedBytes)? ReadTightest()
    {
        (long LimitBytes, long UsedBytes)? tightest = null;
        foreach ((string limitPath, string usagePath) in _ceilings)
        {
            if (ReadLimit(limitPath) is long limit && KernelFile.ReadNumber(usagePath) is long used
                && (tightest is null || limit - used < tightest.Value.LimitBytes - tightest.Value.UsedBytes))
            {
                tightest = (limit, used);
            }
        }

        return tightest;
    }

    private PoolSample? ReadDetail(int pageBytes, bool usesGenerations)
    {
        long hits = 0;
        foreach (string path in _eventPaths)
        {
            ReadOnlySpan<byte> events = KernelFile.Read(path);
            long? count = _isV2
                ? Fields.After("high"u8, events).NextNumber() + Fields.After("max"u8, events).NextNumber()
                : new Fields(events).NextNumber();
            hits += count ?? 0;
        }

        MemoryStat stat = MemoryStat.Parse(KernelFile.Read(_statPath));
        return stat is { InactiveFileBytes: long inactive, ActiveFileBytes: long active }
            ? new()
            {
                CacheBytes = inactive + active,
                ColdBytes = NodeSampling.ColdBytes(inactive, active, stat.MappedBytes, usesGenerations),
                DirtyBytes = stat.DirtyBytes,
                WritebackBytes = stat.WritebackBytes,
                MappedBytes = stat.MappedBytes,
                Hits = hits,
                EvictedBytes = stat.StolenPages * pageBytes,
                RefaultBytes = stat.RefaultPages * pageBytes,
            }
            : null;
    }

    private sealed record GroupSettings(long OwnProtectionBytes, long ChildProtectionBytes, bool ForbidsSwap);
}
