namespace Pagetide.Core.Streams;

/// <summary>
/// Files that one user reads through faster than any poll could see. A scan catches one now and then; the
/// directories around those are watched, and each file that is closed there can be dropped whole.
/// </summary>
internal sealed class WatchedTree : StreamSource
{
    private const int MaxFilesPerDrop = 1024;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(10);

    private readonly Func<FileIdentity, bool> _isFollowed;
    private readonly IDirectoryWatch _watch;
    private readonly WatchedDirectories _directories;
    private readonly ClosedFiles _closed;
    private readonly List<WatchedName> _events = [];
    private readonly HashSet<WatchedName> _openedHere = [];
    private TimeSpan _activeAt;

    public WatchedTree(StepContext context, IoProcess process, Func<FileIdentity, bool> isFollowed)
        : base(context, process)
    {
        (_isFollowed, _watch) = (isFollowed, context.Files.CreateWatch());
        (_directories, _closed) = (new(_watch), new(context.Directives.InflowBytes));
    }

    public override bool IsEmpty => Context.Time - _activeAt > IdleAfter;

    /// <summary>Takes note of a file that a busy process had open, and has since closed.</summary>
    public void Add(OpenFile closed)
    {
        (Process, _activeAt) = (closed.Process, Context.Time);
        _directories.AddAround(closed.Path);
    }

    public override TimeSpan? Look()
    {
        Process = Context.Latest(Process);
        _directories.Extend(Process, Context.Directives.Scope);
        TakeEvents();
        return Poll;
    }

    public override long Drop(long wantedBytes)
    {
        long freedBytes = 0;
        while (freedBytes < wantedBytes && _openedHere.Count < MaxFilesPerDrop
            && _closed.Take(Context.Time) is ClosedFile closed)
        {
            _openedHere.Add(closed.File);
            long droppedBytes = DropWhole(closed);
            _closed.NoteDropped(closed.File, droppedBytes);
            freedBytes += droppedBytes;
        }

        // Those opens have made events of their own, which are not re-reads.
        TakeEvents();
        _openedHere.Clear();
        Count(new(DroppedBytes: freedBytes));
        return freedBytes;
    }

    public override void Dispose() => _watch.Dispose();

    protected override DropCandidate? Peek() => _closed.Peek(Context.Time);

    // Programs and libraries are likely to be mapped, and dropping a mapped page interrupts every CPU.
    private static bool IsCode(string name, in FileState state) =>
        state.IsExecutable
        || name.EndsWith(".so", StringComparison.Ordinal) || name.Contains(".so.", StringComparison.Ordinal);

    private void TakeEvents()
    {
        _events.Clear();
        _watch.Drain(_events);
        CacheClock now = Now;
        foreach (WatchedName file in _events)
        {
            if (!_openedHere.Contains(file))
            {
                Count(new(MissedBytes: _closed.Add(file, now)));
                _activeAt = Times.Max(Process.BusyAt, _activeAt);
            }
        }
    }

    private long DropWhole(in ClosedFile closed)
    {
        using IFileHandle? file =
            _directories.PathOf(closed.File) is string path ? Context.Files.Pin(path, Process) : null;
        if (file is not { State: { SizeBytes: > 0 } state }
            || IsCode(closed.File.Name, state) || _isFollowed(state.Identity) || !file.TryOpen())
        {
            return 0;
        }

        // A file of which only the head was read is not a stream's, and a dirty one may be scratch.
        if (file.IsCached(state.SizeBytes - 1) == false || file.IsClean(0, state.SizeBytes) == false
            || !_closed.TryExplainInflow(closed, state.SizeBytes, Now))
        {
            return 0;
        }

        file.Drop(0, state.SizeBytes);
        return state.SizeBytes;
    }
}
