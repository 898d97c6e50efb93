namespace Pagetide.Core.Streams;

/// <summary>What the streams of one mount share: the latest orders, the summary, and their limits as a group.</summary>
internal sealed class StepContext(IMountFiles files, Mount mount, int pageBytes)
{
    /// <summary>Longer than the second for which I/O still counts as going on after it has ended.</summary>
    private static readonly TimeSpan UnmountWindow = TimeSpan.FromMilliseconds(1200);

    private TimeSpan? _heldAt;
    private TimeSpan? _usedAt;
    private TimeSpan? _resumedAt;
    private long? _lateReturnInflowBytes;

    public IMountFiles Files => files;

    public Mount Mount => mount;

    public int PageBytes => pageBytes;

    public bool IsLocal => mount.Kind == FileSystemKind.Local;

    public MountSummary Summary { get; } = new(mount);

    public StreamDirectives Directives { get; } = new();

    public TimeSpan Time { get; set; }

    /// <summary>The processes that were doing I/O at the latest scan.</summary>
    public IReadOnlyDictionary<int, IoProcess> Processes { get; set; } = new Dictionary<int, IoProcess>();

    /// <summary>The large files that are open, and their sizes together.</summary>
    public (int Count, long Bytes) Open { get; set; }

    /// <summary>What the writeback of closed files may still take in this step.</summary>
    public long FlushBudgetBytes { get; set; }

    /// <summary>When output was first seen here. A file modified since is a job's own.</summary>
    public TimeSpan? FirstOutputAt { get; set; }

    /// <summary>The names that pagetide has opened or closed in this step, whose events are not a job's.</summary>
    public HashSet<string> OwnOpens { get; } = [];

    /// <summary>
    /// An open file keeps a mount busy. So that <c>umount</c> works when a job has ended, closed files are opened only
    /// while a job holds the mount too, or once it has been left alone for a while. A job that keeps coming back sooner
    /// gives neither chance, so there it is done anyway when nothing else can stop memory from running out. So it is
    /// for a job that has closed its input and now allocates.
    /// </summary>
    public bool MayReopen => _heldAt == Time || ReopenWait is null
        || Directives.Pools.Exists(pool => pool.IsJobGrowing && pool.FilesOnly)
        || (Time - _resumedAt < UnmountWindow && Directives.Pools.Exists(pool => pool.IsUrgent && pool.FilesOnly));

    /// <summary>How much longer the mount is to be left alone, or null.</summary>
    public TimeSpan? ReopenWait => _usedAt + UnmountWindow > Time ? _usedAt + UnmountWindow - Time : null;

    /// <summary>A job has used the mount. It has a file open there, or has just closed one.</summary>
    public void NoteUse(bool isHeld)
    {
        _resumedAt = _usedAt < Time && _heldAt != _usedAt && ReopenWait is not null ? Time : _resumedAt;
        (_usedAt, _heldAt) = (Time, isHeld ? Time : _heldAt);
    }

    /// <summary>A file has been read again after more than a cache's worth of other data.</summary>
    public void NoteLateReturn() => _lateReturnInflowBytes = Directives.InflowBytes;

    public CacheClock ClockFor(long capacityBytes) => new(Time, Directives.InflowBytes, capacityBytes)
    {
        IsSetTooLarge = Directives.InflowBytes - _lateReturnInflowBytes < capacityBytes / 4,
    };

    /// <summary>The scanner's latest word on a process, or the given one if it has ended.</summary>
    public IoProcess Latest(IoProcess process) =>
        Processes.TryGetValue(process.Id, out IoProcess? latest) && latest.StartTicks == process.StartTicks
            ? latest
            : process;
}
