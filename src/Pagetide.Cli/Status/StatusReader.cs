namespace Pagetide.Cli.Status;

/// <summary>
/// Puts together the kernel's figures and the daemon's. Rates are over the time since its last reading.
/// </summary>
internal sealed class StatusReader
{
    private readonly KernelRoot _root;
    private readonly string? _stateDirectory;
    private readonly int? _pageBytes;
    private Counters _last;

    public StatusReader(KernelRoot root, string? stateDirectory)
    {
        (_root, _stateDirectory, _pageBytes) = (root, stateDirectory, PageSize.Of(root));
        _last = ReadCounters();
    }

    public StatusReport Read()
    {
        List<string> notes = [];
        (Counters before, _last) = (_last, ReadCounters());
        VmStat stat = _last.Stat;
        double? seconds = _root.IsLive ? (_last.Time - before.Time).TotalSeconds : null;
        double? Rate(long? rise) => rise >= 0 && seconds is double over ? Math.Round(rise.Value / over, 1) : null;
        SourceStatus Describe(IoSource? earlier, IoSource now) => new(
            now.Name, now.Kind, now.ReadBytes, now.WrittenBytes,
            Rate(now.ReadBytes - earlier?.ReadBytes), Rate(now.WrittenBytes - earlier?.WrittenBytes));

        bool mayHaveDaemon = _root.IsLive || _stateDirectory is not null;
        DaemonSnapshot? daemon = mayHaveDaemon ? DaemonFinder.Find(_stateDirectory, notes) : null;
        NodeStatus[] nodes = NodeFigures.Read(_root, _pageBytes, notes);
        SourceStatus[] sources =
            [.. Pair(before.Sources, _last.Sources).Select(pair => Describe(pair.Before, pair.Now))];

        // No kernel counter shows what the files backend drops, so a daemon that is dropping knows the rate better.
        double? growth = Rate(Growth(before.Stat, stat));
        if (daemon is { Acting: true })
        {
            growth = Math.Max(growth ?? 0, daemon.CacheGrowthBytesPerSecond);
        }

        KswapdStatus kswapd = new(stat.KswapdRuns, Rate(stat.KswapdRuns - before.Stat.KswapdRuns),
            stat.KswapdStolenPages * _pageBytes, stat.DirectReclaims, stat.DirectStolenPages * _pageBytes);
        notes.AddRange(NotesOn(stat, nodes, sources, daemon));
        return new(_pageBytes, nodes, new(growth, sources), kswapd, daemon, [.. notes])
        {
            Helpers = mayHaveDaemon ? DaemonFinder.FindHelpers(_stateDirectory) : [],
        };
    }

    /// <summary>
    /// Each source with its earlier reading. Mounts stacked on one point share a name, so they are paired in order.
    /// </summary>
    public static IEnumerable<(IoSource? Before, IoSource Now)> Pair(List<IoSource> before, List<IoSource> now)
    {
        ILookup<string, IoSource> earlier = before.ToLookup(source => source.Name);
        return now.GroupBy(source => source.Name).SelectMany(stack => stack.Select((source, place) =>
            (earlier[stack.Key].Count() == stack.Count() ? earlier[stack.Key].ElementAt(place) : null, source)));
    }

    private static bool IsShortOfOtherMemory(NodeStatus node) =>
        node is { TotalBytes: long total and > 0, HeadroomBytes: long headroom, CacheBytes: long cache }
        && new ReclaimBudget(new() { TotalBytes = total, FreeBytes = headroom, CacheBytes = cache }, default)
            .IsShortOfOtherMemory;

    private static string WhyNoBackend(PoolStatus pool) =>
        pool.MappedBytes > pool.TotalBytes / 8
            ? $"{Units.FormatSize(pool.MappedBytes)} of the cache in {pool.Kind} {pool.Name} is mapped. "
                + "The files backend skips mapped files, and no kernel backend can take them here."
            : $"No kernel backend can aim at {pool.Kind} {pool.Name}, "
                + "and the files backend has found no streamed data to drop there.";

    private Counters ReadCounters() =>
        new(Clock.Now, _root.ReadVmStat(), IoSources.Read(_root));

    private long? Growth(in VmStat before, in VmStat after) =>
        NodeSampling.ToSample(before, _pageBytes ?? 0) is MachineSample first
        && NodeSampling.ToSample(after, _pageBytes ?? 0) is MachineSample second
            ? Math.Max(0, second.CacheBytes - first.CacheBytes + second.EvictedBytes - first.EvictedBytes)
            : null;

    private IEnumerable<string> NotesOn(VmStat stat, NodeStatus[] nodes, SourceStatus[] sources, DaemonSnapshot? daemon)
    {
        if (!_root.IsLive)
        {
            yield return "A capture is one moment, so it gives no rates.";
        }

        if (_pageBytes is null)
        {
            yield return "No figure stands both in kB and in pages, so the page size is unknown.";
        }

        if (stat.KswapdRuns is null)
        {
            yield return "There is no proc/vmstat with kswapd's counters, so its activity is unknown.";
        }

        if (!File.Exists(_root.PathOf("proc/diskstats")))
        {
            yield return "There is no proc/diskstats, so the traffic of local disks is unknown.";
        }

        var uncounted = sources.Where(source => source is { Kind: "lustre", ReadBytes: null, WrittenBytes: null });
        foreach (SourceStatus source in uncounted)
        {
            yield return $"Lustre gives no byte counts for {source.Name}, so its traffic is unknown.";
        }

        foreach (NodeStatus node in nodes.Where(IsShortOfOtherMemory))
        {
            yield return $"Node {node.Id} is short of memory, but the shortage is not cache: "
                + $"only {Units.FormatSize(node.CacheBytes ?? 0)} is cached.";
        }

        var withOwnCache = sources.Where(source => FileSystems.KindOf(source.Kind) == FileSystemKind.OwnCache);
        foreach (SourceStatus source in withOwnCache.DistinctBy(source => source.Kind))
        {
            yield return $"{source.Name} is on {source.Kind}, whose cache is not the kernel's page cache: "
                + "pagetide can neither see nor free it.";
        }

        string noBackend = Reason.NameOf(ReasonCode.NoBackend);
        foreach (PoolStatus pool in daemon?.Pools.Where(pool => pool.Reason.Code == noBackend) ?? [])
        {
            yield return WhyNoBackend(pool);
        }
    }

    private sealed record Counters(TimeSpan Time, VmStat Stat, List<IoSource> Sources);
}
