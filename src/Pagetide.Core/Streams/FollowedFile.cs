namespace Pagetide.Core.Streams;

/// <summary>One large file: when to hold it open, when to drop behind its readers, and when to forget it.</summary>
internal sealed class FollowedFile : StreamSource
{
    /// <summary>About ten milliseconds of dropping, so that the mount's other files get their turn.</summary>
    private const long MaxBytesPerStep = 256 * Units.MiB;

    private const int RechecksPerTurnover = 32;

    private static readonly TimeSpan BusyPoll = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan IdlePoll = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(1);

    private readonly List<(OpenFile Descriptor, Cursor Cursor, ProcessUse Use)> _descriptors = [];
    private readonly StreamedFile _file;
    private readonly StreamDropper _dropper;
    private readonly StreamFlusher _flusher;
    private string _path;
    private TimeSpan _arrivedAt;
    private long _inflowBytesWhenOpen;
    private long _inflowBytesWhenChecked;

    public FollowedFile(StepContext context, OpenFile first, FileIdentity identity, ChunkAllowance allowance)
        : base(context, first.Process)
    {
        long chunkBytes = StreamedFile.ChunkBytesFor(Directive.CapacityBytes, first.PageBytes, first.IsWriting);
        _file = new(chunkBytes, allowance);
        (_dropper, _flusher, _path, Identity) = (new(_file), new(_file), first.Path, identity);
    }

    public FileIdentity Identity { get; }

    public bool IsOpen => _descriptors.Count > 0;

    public bool IsInUse => _file.IsInUse(Context.Time);

    public override bool IsEmpty => !IsOpen && _file.Chunks.IsEmpty;

    /// <summary>
    /// Every open costs a shared server something, so there a descriptor is kept through longer pauses.
    /// </summary>
    private TimeSpan KeepOpenFor => TimeSpan.FromSeconds(Context.IsLocal ? 3 : 30);

    public bool Has(OpenFile descriptor) => _descriptors.Exists(held =>
        held.Descriptor.Fd == descriptor.Fd && held.Descriptor.Process.Id == descriptor.Process.Id);

    /// <summary>Follows one more descriptor, and takes over the handle.</summary>
    public void Add(OpenFile descriptor, ProcessUse use, IFileHandle pinned)
    {
        if (IsOpen || !pinned.TryOpen())
        {
            pinned.Dispose();
        }
        else
        {
            (_file.Handle, Process) = (pinned, descriptor.Process);
        }

        if (_file.Handle is not null)
        {
            _file.Cursors.Add(new());
            _descriptors.Add((descriptor, _file.Cursors[^1], use));
            (_path, _arrivedAt) = (descriptor.Path, Context.Time);
            use.Descriptors++;
        }
    }

    public override TimeSpan? Look()
    {
        Process = Context.Latest(IsOpen ? _descriptors[0].Descriptor.Process : Process);
        if (IsOpen)
        {
            LookAtOpenFile(Now);
        }

        if (IsOpen)
        {
            return Context.Time - _arrivedAt < IdleAfter ? BusyPoll : IdlePoll;
        }

        Close();
        LookAtClosedFile(Now);
        return null;
    }

    public override long Drop(long wantedBytes)
    {
        if (IsOpen)
        {
            return DropChunks(wantedBytes);
        }

        // On a server an open is dear, so one serves for many requests.
        long freedBytes = TryReopen() ? DropChunks(Context.IsLocal ? wantedBytes : 16 * wantedBytes) : 0;
        Close();
        return freedBytes;
    }

    public override void Dispose()
    {
        _descriptors.ForEach(held => held.Use.Descriptors--);
        _descriptors.Clear();
        _file.Chunks.Clear();
        Close();
    }

    protected override DropCandidate? Peek() => _dropper.Peek(Now);

    private void LookAtOpenFile(in CacheClock now)
    {
        if (_file.Handle?.ReadState() is not FileState state)
        {
            Dispose();
            return;
        }

        _inflowBytesWhenOpen = now.InflowBytes;
        _file.Resize(state.SizeBytes);
        MoveCursors(now);

        // A deleted file is scratch: its dirty pages may never need writing.
        if (!Process.IsProtected && !state.IsDeleted)
        {
            Count(new(WritebackBytes: _flusher.Flush(Directive.Writeback, now)));
        }

        if (!Process.IsProtected && _file.IsOversized(now) && Directive.DropBehind)
        {
            DropChunks(MaxBytesPerStep);
        }

        if (!IsOpen && state.IsDeleted)
        {
            Dispose();
        }
    }

    private void MoveCursors(in CacheClock now)
    {
        long arrivedBefore = _file.ArrivedBytes;
        for (int i = _descriptors.Count - 1; i >= 0; i--)
        {
            (OpenFile descriptor, Cursor cursor, ProcessUse use) = _descriptors[i];
            descriptor = descriptor.With(Context.Latest(descriptor.Process));
            _descriptors[i] = (descriptor, cursor, use);

            // Among thousands of processes scans are rare, so arriving data counts as a sign of life too.
            if (now.Time - Times.Max(descriptor.Process.BusyAt, use.ArrivedAt) < KeepOpenFor
                && Context.Files.ReadPosition(descriptor) is long position)
            {
                cursor.Writes = descriptor.IsWriting;
                _file.Move(cursor, position, now);
            }
            else
            {
                _file.Close(cursor, now);
                _descriptors.RemoveAt(i);
                use.Descriptors--;
            }
        }

        _file.Search(now);
        long arrivedBytes = _file.ArrivedBytes - arrivedBefore;
        Count(new(arrivedBytes, MissedBytes: _file.TakeMissedBytes()));
        _arrivedAt = arrivedBytes > 0 ? now.Time : _arrivedAt;
        foreach ((OpenFile descriptor, Cursor cursor, ProcessUse use) in _descriptors)
        {
            // A process that goes on doing I/O while nothing new arrives is being served from the cache.
            use.ArrivedAt = arrivedBytes > 0 ? now.Time : use.ArrivedAt;
            bool isRereading = descriptor.Process.BusyAt - Times.Max(_arrivedAt, use.ArrivedAt) > IdleAfter;
            if (isRereading && !(cursor.IsBringingIn && cursor.IsMoving(now.Time)) && !_file.IsOversized(now))
            {
                _file.MarkInUse(descriptor.Process.BusyAt);
            }
        }
    }

    private void LookAtClosedFile(in CacheClock now)
    {
        // In a loop over several files, this one's return is what spares the next. On a server the opens cost more.
        if (Directive.FilesOnly && Context.IsLocal && _file.MayBeMissed(now)
            && now.InflowBytes - _inflowBytesWhenChecked >= now.CapacityBytes / RechecksPerTurnover)
        {
            TryReopen();
            Close();
        }

        // A cache's worth of I/O after the close, the record helps only where no kernel reclaimer can free the rest.
        if (!now.WouldStillCache(_inflowBytesWhenOpen) && !IsInUse && !(Directive.FilesOnly && Peek() is not null))
        {
            Dispose();
        }
    }

    /// <summary>Opens the closed file by its path, and checks whether it was read again meanwhile.</summary>
    private bool TryReopen()
    {
        _file.Handle = Context.Files.Pin(_path, Process);
        if (_file.Handle?.State.Identity != Identity || !_file.Handle.TryOpen())
        {
            Dispose();
            return false;
        }

        _inflowBytesWhenChecked = Context.Directives.InflowBytes;
        _file.Resize(_file.Handle.State.SizeBytes);
        _file.SearchForUnseenPass(Now);
        Count(new(MissedBytes: _file.TakeMissedBytes()));
        return true;
    }

    private long DropChunks(long wantedBytes)
    {
        long freedBytes = _dropper.Drop(wantedBytes, Now);
        Count(new(DroppedBytes: freedBytes));
        return freedBytes;
    }

    private void Close()
    {
        _file.Handle?.Dispose();
        _file.Handle = null;
    }
}

/// <summary>One process's part in the files of a mount.</summary>
internal sealed class ProcessUse
{
    public int Descriptors { get; set; }

    /// <summary>When one of its files last brought data into the cache.</summary>
    public TimeSpan ArrivedAt { get; set; }
}
