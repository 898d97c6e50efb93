using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.ReadAhead;

public enum ReadWith
{
    Read,
    Pread,
    Map,
}

internal readonly record struct Reading(string Path, long Offset, long Bytes);

/// <summary>One process, its files and their cache, under the real planner. Orders are carried out at once.</summary>
internal sealed class SimReader(Dictionary<string, long> sizes, ReadWith call = ReadWith.Read) : IJobFiles
{
    private const long BlockBytes = 16 * KiB;

    private static readonly IoProcess Process = new(100, 1, new(1000, 1000, []));

    private readonly HashSet<(string Path, long Block)> _cached = [];
    private readonly HashSet<(string Path, long Block)> _touched = [];
    private ReadCounters _counters;
    private Reading? _last;
    private long? _markOffset = 0;
    private bool _hasEnded;

    public Mount Mount { get; init; } = new(1, 1, "/", "ext4");

    public Settings Settings { get; init; } = new();

    public long CapacityBytes { get; init; } = 512 * MiB;

    public long BytesPerMillisecond { get; init; } = MiB;

    /// <summary>The device's <c>read_ahead_kb</c>, for a job that reads one file.</summary>
    public long KernelAheadBytes { get; init; }

    public HashSet<(string Path, long Block)> Fetched { get; } = [];

    public long ReadBytes => _touched.Count * BlockBytes;

    /// <summary>What the job found missing.</summary>
    public long WaitedBytes => _counters.StorageBytes;

    public long WastedBytes => Fetched.Except(_touched).Count() * BlockBytes;

    public long MostAheadBytes { get; private set; }

    public static IEnumerable<Reading> Along(string path, long start, long bytes) =>
        Enumerable.Range(0, (int)((bytes + (256 * KiB) - 1) / (256 * KiB))).Select(
            step => new Reading(path, start + (step * 256 * KiB), Math.Min(256 * KiB, bytes - (step * 256 * KiB))));

    public ReadAheadTotals Run(IEnumerable<Reading> readings)
    {
        (ReadAheadPlanner planner, StreamDirectives directives) = (new(this), new());
        directives.Begin(Settings, Pace.Normal, default, 0, new GroupTable(isHelper: true).Rules);
        directives.Pools.Add(new(default, CapacityBytes));
        (TimeSpan now, TimeSpan lookAt, long aheadBytes) = (TimeSpan.FromSeconds(1), default, 0);
        foreach (Reading reading in readings)
        {
            aheadBytes -= Read(reading);
            now += TimeSpan.FromMilliseconds((double)Math.Max(BlockBytes, reading.Bytes) / BytesPerMillisecond);
            if (now >= lookAt)
            {
                planner.Look(directives, now);
                foreach (Fetch fetch in planner.Orders)
                {
                    FetchResult result = Carry(fetch);
                    planner.Take(fetch, result, now);
                    MostAheadBytes = Math.Max(MostAheadBytes, aheadBytes += result.Bytes);
                }

                lookAt = now + planner.NextLook(cost: default, now);
            }
        }

        // A process that is on its way out shows no counts and no files to its own user.
        ReadCounters counters = _counters;
        (_counters, _last) = (default, null);
        planner.Look(directives, now);
        (_counters, _hasEnded) = (counters, true);
        planner.Look(directives, now);
        planner.End();
        return planner.Totals;
    }

    public IEnumerable<int> ListProcesses() => [Process.Id];

    public ReadCounters? ReadCounters(int process) => _hasEnded ? null : _counters;

    public IoProcess Describe(int process, IoProcess known, PathFilter cgroups) => Process;

    public List<OpenFile> ReadDescriptors(IoProcess process, int count) =>
        _last is Reading last && call != ReadWith.Map
            ? [File(last.Path, fd: 3) with { Position = call == ReadWith.Read ? last.Offset + last.Bytes : 0 }]
            : [];

    public List<MappedFile> ReadMappings(IoProcess process, long minBytes) =>
        _last is Reading last && sizes[last.Path] >= minBytes
            ? [new(File(last.Path, OpenFile.NoDescriptor), 0, new(0, sizes[last.Path]))]
            : [];

    public ICacheView ViewCache(OpenFile file) => new View(_cached, file.Name.Seen, sizes[file.Name.Seen]);

    public ICacheView ViewMapping(MappedFile mapping) => new View(_touched, mapping.File.Name.Seen, mapping.Range.End);

    // In the order in which the files were made.
    public Listed[] List(OpenFile directory, int maxEntries) =>
    [
        .. sizes.Keys.Where(path => PathFilter.IsUnder(path, directory.Name.Seen))
            .Select(path => path[(directory.Name.Seen.Length + 1)..].Split('/'))
            .Select(parts => (Name: parts[0], IsDirectory: parts.Length > 1)).Distinct()
            .Select((entry, index) => new Listed(entry.Name, Inode: -index, entry.IsDirectory)),
    ];

    public long? ReadSizeBytes(OpenFile file) => sizes[file.Name.Seen];

    private static IEnumerable<(string, long)> Blocks(string path, ByteRange range) => range.IsEmpty ? []
        : Enumerable.Range(0, (int)(((range.End - 1) / BlockBytes) - (range.Start / BlockBytes) + 1))
            .Select(block => (path, (range.Start / BlockBytes) + block));

    private OpenFile File(string path, int fd) =>
        new(Process, fd, Mount, Inode: null, new(path, path, Process.Id), Access.Read) { SizeBytes = sizes[path] };

    /// <summary>Returns how much of it had been fetched.</summary>
    private long Read(Reading reading)
    {
        var blocks = Blocks(reading.Path, new(reading.Offset, reading.Offset + reading.Bytes)).ToList();
        int missed = blocks.Count(_cached.Add) + ReadAheadInKernel(reading);
        _last = reading;
        _counters = new(
            _counters.ReadBytes + (call == ReadWith.Map ? 0 : reading.Bytes),
            _counters.StorageBytes + (missed * BlockBytes),
            WrittenBytes: 0,
            _counters.MajorFaults + (call == ReadWith.Map ? missed : 0));
        return blocks.Count(block => _touched.Add(block) && Fetched.Contains(block)) * BlockBytes;
    }

    // At its mark the kernel reads the next window, and marks the first block of that which it brings in itself.
    private int ReadAheadInKernel(Reading reading)
    {
        if (KernelAheadBytes == 0 || !(reading.Offset >= _markOffset))
        {
            return 0;
        }

        long start = _markOffset.Value + KernelAheadBytes;
        var blocks = Blocks(reading.Path, new(start, start + KernelAheadBytes)).Where(_cached.Add).ToList();
        _markOffset = blocks.Count > 0 ? start : null;
        return blocks.Count;
    }

    private FetchResult Carry(Fetch fetch)
    {
        (string path, long sizeBytes) = (fetch.File.Name.Seen, sizes[fetch.File.Name.Seen]);
        var blocks = Blocks(path, fetch.Range.Take(sizeBytes - fetch.Range.Start)).ToList();
        blocks = !fetch.LeavesGap ? blocks : blocks.Exists(_cached.Contains) ? [] : blocks[1..];
        return new(blocks.Where(_cached.Add).Count(Fetched.Add) * BlockBytes, sizeBytes);
    }

    private sealed class View(HashSet<(string, long)> blocks, string path, long sizeBytes) : ICacheView
    {
        public FileState State => new(sizeBytes, default);

        public long? CachedBytes(ByteRange range) => Blocks(path, range).Count(blocks.Contains) * BlockBytes;

        public void Dispose()
        {
        }
    }
}
