using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>
/// One process with 1 GiB of cache, whose files the real trackers look at every 10 ms. The test plays the controller.
/// Positions are in MiB.
/// </summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "It holds only simulated files.")]
internal sealed class StreamRig
{
    public const long CapacityBytes = GiB;

    private static readonly PoolId Node = PoolId.ForNode(0);

    private readonly ProcessTracker _processes;
    private readonly StreamTracker _tracker;
    private readonly MountInbox _inbox = new();
    private readonly int _process;
    private TimeSpan _time;

    public StreamRig(long sizeMiB, string type = "ext4")
    {
        (Mount, Pages) = (new(type), new("/data/in/stream", sizeMiB));
        (_processes, _tracker, _process) = (new(Mount), new(Mount, Mount.Mount), Mount.Start(Node));
        Files.Add(Pages);
        Look();
    }

    public SimMount Mount { get; }

    /// <summary>The file that calls use unless they name another.</summary>
    public SimFile Pages { get; }

    public HashSet<SimFile> Files { get; } = [];

    public Settings Settings { get; set; } = new();

    public WritebackNeed Writeback { get; set; }

    public bool FilesOnly { get; set; } = true;

    public bool DropBehind { get; set; } = true;

    public Pace Pace { get; set; } = Pace.Throttled;

    public bool IsUrgent { get; set; }

    public bool IsJobGrowing { get; set; }

    public bool IsDiskStalled { get; set; }

    public MountSummary Summary => _tracker.Context.Summary;

    public DropCandidate? Candidate => Summary.Candidates.TryGetValue(Node, out var next) ? next : null;

    /// <summary>What came from the disk, not from the cache.</summary>
    public long ReadBytes { get; private set; }

    public long WrittenBytes { get; private set; }

    public long FreedBytes => Summary.Total.DroppedBytes;

    public long CachedBytes => Files.Sum(file => file.CachedBytes);

    public long MaxCachedBytes { get; private set; }

    /// <summary>The process does a little I/O with each open, so that a scan finds it.</summary>
    public SimDescriptor Open(bool writes = false, SimFile? file = null, Access? access = null)
    {
        Files.Add(file ??= Pages);
        SimDescriptor descriptor = Mount.Open(_process, file, access ?? (writes ? Access.Write : Access.Read));
        Mount.Count(_process, MiB, writes ? MiB : 0);
        Look();
        return descriptor;
    }

    /// <param name="waitSeconds">By default, until pagetide may open files on the mount again.</param>
    public void Close(SimDescriptor descriptor, double waitSeconds = 1.5)
    {
        Mount.Close(descriptor);
        Wait(waitSeconds);
    }

    public void Truncate(long sizeMiB)
    {
        Pages.SizeMiB = sizeMiB;
        Pages.Cached.RemoveWhere(page => page >= sizeMiB);
    }

    /// <summary>Reads without moving a position. The kernel reads a little ahead.</summary>
    public void ReadAt(long position, long count, SimFile? file = null, int readaheadMiB = 2)
    {
        file ??= Pages;
        Mount.Count(_process, count * MiB);
        for (long page = position; page < Math.Min(file.SizeMiB, position + count + readaheadMiB); page++)
        {
            ReadBytes += file.Cached.Add(page) ? MiB : 0;
        }
    }

    /// <summary>Reads or writes at the descriptor's position, between two looks.</summary>
    public void Advance(SimDescriptor descriptor, long count)
    {
        (long position, SimFile file) = (descriptor.PositionMiB, descriptor.File);
        if (descriptor.Writes)
        {
            for (long page = position; page < position + count; page++)
            {
                WrittenBytes += file.Cached.Add(page) ? MiB : 0;
                file.Dirty.Add(page);
            }

            file.SizeMiB = Math.Max(file.SizeMiB, position + count);
            (file.Writes, file.IsFresh) = (file.Writes + 1, true);
            Mount.Count(_process, 0, count * MiB);
        }
        else
        {
            ReadAt(position, count, file);
        }

        descriptor.PositionMiB = Math.Min(file.SizeMiB, position + count);
    }

    public void Stream(SimDescriptor descriptor, long count, long perLook = 8)
    {
        for (long done = 0; done < count; done += perLook)
        {
            Advance(descriptor, Math.Min(perLook, count - done));
            Look();
        }
    }

    public void Wait(double seconds)
    {
        for (TimeSpan end = _time + TimeSpan.FromSeconds(seconds); _time < end;)
        {
            Look();
        }
    }

    /// <summary>Asks for headroom, and returns the bytes freed.</summary>
    public long Drop(long bytes = TiB, bool spentOnly = false, long? knownMisses = null)
    {
        long before = FreedBytes;
        _inbox.Drops.Add(new(1, Mount.Mount.Device, Node, bytes, spentOnly, false, knownMisses ?? Summary.Misses));
        Step();
        return FreedBytes - before;
    }

    /// <summary>Goes on asking until nothing is left to give.</summary>
    public void DropAll()
    {
        for (int request = 0; request < 1000 && Candidate is not null; request++)
        {
            Drop();
            Look();
        }
    }

    public void Look()
    {
        _time += TimeSpan.FromMilliseconds(10);
        MaxCachedBytes = Math.Max(MaxCachedBytes, CachedBytes);
        foreach (SimFile file in IsDiskStalled ? [] : Files)
        {
            file.InWriteback.Clear();
        }

        StreamDirectives directives = _tracker.Context.Directives;
        directives.Begin(Settings, ReadBytes + WrittenBytes, Summary.FileCount);
        directives.Pools.Add(new(Node, CapacityBytes)
        {
            IsActive = true,
            FilesOnly = FilesOnly,
            IsUrgent = IsUrgent,
            IsJobGrowing = IsJobGrowing,
            DropBehind = DropBehind,
            Pace = Pace,
            Writeback = Writeback,
        });
        ScanResult scan = _processes.Scan(directives, isUnderIo: true, _time);
        _inbox.Reports.AddRange(scan.Reports);
        _tracker.Context.Processes = scan.Processes;
        Step();
    }

    private void Step()
    {
        _tracker.Step(_inbox, _time);
        _inbox.Clear();
    }
}
