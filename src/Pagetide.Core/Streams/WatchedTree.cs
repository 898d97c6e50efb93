namespace Pagetide.Core.Streams;

/// <summary>
/// Files that one user reads or writes faster than any poll could see. A scan catches one now and then; the
/// directories around those are watched, and each file that is closed there can be dropped whole.
/// </summary>
internal sealed class WatchedTree : StreamSource
{
    public static readonly TimeSpan IdlePoll = TimeSpan.FromSeconds(1);

    private const int MaxFilesPerStep = 1024;
    private const int MaxOpenFiles = 256;

    /// <summary>Each event costs the job a little, which is not worth paying while nothing fills the cache.</summary>
    private const int MaxIdleEvents = 4096;

    private static readonly TimeSpan ReadOncePoll = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan BusyPoll = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(10);

    /// <summary>A model may compute for minutes between two output files.</summary>
    private static readonly TimeSpan ForgetAfter = TimeSpan.FromMinutes(10);

    /// <summary>
    /// Files closed this soon after each other are a run, in which the job holds the mount throughout.
    /// </summary>
    private static readonly TimeSpan RunGap = TimeSpan.FromMilliseconds(60);

    private readonly Func<FileIdentity, bool> _isFollowed;
    private readonly IDirectoryWatch _watch;
    private readonly WatchedDirectories _directories;
    private readonly ClosedFiles _closed;
    private readonly List<FileEvent> _events = [];
    private readonly HashSet<WatchedName> _open = [];
    private readonly Queue<WatchedName> _readOnce = [];
    private TimeSpan _activeAt;
    private TimeSpan? _closedAt;
    private int _idleEvents;

    public WatchedTree(StepContext context, IoProcess process, Func<FileIdentity, bool> isFollowed)
        : base(context, process)
    {
        (_isFollowed, _watch) = (isFollowed, context.Files.CreateWatch());
        (_directories, _closed) = (new(_watch), new(context.Directives.InflowBytes));
    }

    public bool IsIdle => Context.Time - _activeAt > IdleAfter;

    public override bool IsEmpty =>
        _directories.IsEmpty || Context.Time - _activeAt > ForgetAfter || _idleEvents > MaxIdleEvents;

    private FileScope Scope => Context.Directives.Scope;

    /// <summary>Takes note of a file that a busy process had open for a moment.</summary>
    public void Add(OpenFile closed)
    {
        (Process, _activeAt, _idleEvents) = (closed.Process, Context.Time, 0);
        _directories.AddAround(closed.Name);
    }

    public void TakeEvents()
    {
        _watch.Drain(_events);
        CacheClock now = Now;
        foreach ((FileEventKind kind, WatchedName file) in _events)
        {
            switch (kind)
            {
                case FileEventKind.DirectoryMade: _directories.AddNew(file); break;
                case FileEventKind.WatchEnded: _directories.Forget(file.Directory); _open.Clear(); break;
                case FileEventKind.Read when Context.OwnOpens.Contains(file.Name): _open.Remove(file); break;
                case FileEventKind.Opened when Context.OwnOpens.Contains(file.Name): break;
                case FileEventKind.Opened when _open.Count >= MaxOpenFiles: break;
                case FileEventKind.Opened: _open.Add(file); break;
                default: NoteClose(file, isOutput: kind == FileEventKind.Written, now); break;
            }
        }

        _events.Clear();
    }

    public override TimeSpan? Look()
    {
        Process = Context.Latest(Process);
        if (_open.Count > 0)
        {
            Context.NoteUse(isHeld: true);
        }

        return IsIdle && !Directive.IsActive && !_directories.HasWork ? IdlePoll
            : Scope.HasReadOnce ? ReadOncePoll
            : BusyPoll;
    }

    public override TimeSpan? TendClosed()
    {
        // A directory that is being listed keeps its mount busy too.
        if (Context.MayReopen)
        {
            _directories.Extend(Process, IsWanted, _events);
        }

        (CacheClock now, WritebackNeed need) = (Now, Directive.Writeback);
        for (int i = 0; i < MaxFilesPerStep && !Process.IsProtected && _closed.OldestWritten is ClosedFile file; i++)
        {
            if (StreamFlusher.IsSurelyClean(file.Time, file.InflowBytes, now))
            {
                _closed.AddFlushed(_closed.TakeWritten(), file.Time);
            }
            else if (Context.MayReopen && Context.FlushBudgetBytes > 0 && StreamFlusher.IsDue(need, file.Time, now))
            {
                Flush(_closed.TakeWritten());
            }
            else
            {
                break;
            }
        }

        for (int i = 0; i < MaxFilesPerStep && Context.MayReopen && _readOnce.TryDequeue(out WatchedName once); i++)
        {
            using IFileHandle? file = Process.IsProtected ? null : Open(once);
            if (file is { State.SizeBytes: long sizeBytes } && file.IsClean(0, sizeBytes) != false)
            {
                Count(new(DroppedBytes: file.CachedBytes(0, sizeBytes) ?? sizeBytes));
                file.Drop(0, sizeBytes);
            }
        }

        return null;
    }

    public override void Dispose() => _watch.Dispose();

    protected override long Drop(long wantedBytes)
    {
        long freedBytes = 0;
        int filesLeft = MaxFilesPerStep;
        while (filesLeft-- > 0 && freedBytes < wantedBytes && _closed.Take(Context.Time) is ClosedFile closed)
        {
            if (DropWhole(closed) is not long droppedBytes)
            {
                // The disk has not got this far, so it has not reached the later files either.
                _closed.AddFlushed(closed, Context.Time);
                break;
            }

            freedBytes += droppedBytes;
        }

        Count(new(DroppedBytes: freedBytes));
        return freedBytes;
    }

    protected override DropCandidate? Peek() =>
        Context.MayReopen && Directive.FilesOnly ? _closed.Peek(Context.Time) : null;

    private bool IsWanted(FileName name) => Scope.Admits(name) && (Directive.FilesOnly || Scope.IsReadOnce(name));

    private void NoteClose(WatchedName file, bool isOutput, in CacheClock now)
    {
        _open.Remove(file);
        Context.NoteUse(isHeld: now.Time - _closedAt < RunGap);
        _closedAt = now.Time;
        _activeAt = Directive.IsActive ? now.Time : _activeAt;
        _idleEvents = IsIdle ? _idleEvents + 1 : 0;
        Context.FirstOutputAt ??= isOutput ? now.Time : null;
        if (!isOutput && Scope.HasReadOnce && _directories.NameOf(file) is FileName name && Scope.IsReadOnce(name))
        {
            if (_readOnce.Count < ClosedFiles.MaxFiles)
            {
                _readOnce.Enqueue(file);
            }
        }
        else if (!isOutput || Context.Mount.IsSafeToOpenWhileWritten)
        {
            if (_closed.IsLate(file, now))
            {
                Context.NoteLateReturn();
            }

            Count(new(MissedBytes: _closed.Add(file, now, isOutput)));
        }
    }

    // Programs are likely to be mapped, as libraries are.
    private IFileHandle? Open(WatchedName watched)
    {
        Context.OwnOpens.Add(watched.Name);
        IFileHandle? file = _directories.NameOf(watched) is { IsLibrary: false } name && Scope.Admits(name)
            ? Context.Files.Pin(name, Process)
            : null;
        if (file is { State: { SizeBytes: > 0, IsExecutable: false } state } && !_isFollowed(state.Identity)
            && file.TryOpen())
        {
            return file;
        }

        file?.Dispose();
        return null;
    }

    private void Flush(in ClosedFile closed)
    {
        using IFileHandle? file = Open(closed.File);
        if (file is null || IsBack(file, closed))
        {
            _closed.NoteDone(closed.File, droppedBytes: 0, isReread: file is not null);
            return;
        }

        long sizeBytes = file.State.SizeBytes;
        if (file.IsClean(0, sizeBytes) != true)
        {
            long bytes = file.CachedBytes(0, sizeBytes) ?? sizeBytes;
            file.StartWriteback(0, sizeBytes);
            Context.FlushBudgetBytes -= bytes;
            Count(new(WritebackBytes: bytes));
        }

        _closed.AddFlushed(closed with { DroppedBytes = 0 }, Context.Time);
    }

    /// <summary>It was dropped, and its start is cached again: it is read or rewritten, not just appended to.</summary>
    private bool IsBack(IFileHandle file, in ClosedFile closed)
    {
        bool isBack = closed.DroppedBytes > 0 && file.IsCached(0) != false;
        Count(new(MissedBytes: isBack ? closed.DroppedBytes : 0));
        return isBack;
    }

    /// <summary>Returns the bytes freed, or null if it is output that is still being written back.</summary>
    private long? DropWhole(in ClosedFile closed)
    {
        using IFileHandle? file = Open(closed.File);
        if (file is null || IsBack(file, closed))
        {
            _closed.NoteDone(closed.File, droppedBytes: 0, isReread: file is not null);
            return 0;
        }

        // A file of which only the head was read is not a stream's, and dirty input may be scratch.
        long sizeBytes = file.State.SizeBytes;
        long cachedBytes = file.CachedBytes(0, sizeBytes) ?? sizeBytes;
        bool isStream = file.IsCached(sizeBytes - 1) != false && _closed.TryExplainInflow(closed, cachedBytes, Now);
        bool isClean = file.IsClean(0, sizeBytes) != false;
        if (isStream && isClean)
        {
            file.Drop(0, sizeBytes);
        }

        long leftBytes = isStream && isClean ? file.CachedBytes(0, sizeBytes) ?? 0 : cachedBytes;
        long freedBytes = Math.Max(0, cachedBytes - leftBytes);
        if (isStream && leftBytes > 0 && closed.IsOutput && Context.Time - closed.Time < StreamFlusher.MaxWritebackTime)
        {
            Count(new(DroppedBytes: freedBytes));
            return null;
        }

        _closed.NoteDone(closed.File, freedBytes);
        return freedBytes;
    }
}
