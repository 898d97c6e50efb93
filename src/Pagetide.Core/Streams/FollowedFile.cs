namespace Pagetide.Core.Streams;

/// <summary>One large file: when to hold it open, when to drop from it, and when to forget it.</summary>
internal sealed class FollowedFile : StreamSource
{
    /// <summary>About ten milliseconds of dropping, so that the mount's other files get their turn.</summary>
    private const long MaxBytesPerStep = 256 * Units.MiB;

    private const int RechecksPerTurnover = 32;

    private static readonly TimeSpan ReadOncePoll = TimeSpan.FromMilliseconds(4);
    private static readonly TimeSpan BusyPoll = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan IdlePoll = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(1);

    private readonly List<FileHolder> _holders = [];
    private readonly StreamedFile _file;
    private readonly StreamDropper _dropper;
    private readonly StreamFlusher _flusher;
    private readonly RandomAccessFile _random;
    private readonly CachedAttributes _attributes;
    private FileName _name;
    private TimeSpan _arrivedAt;
    private long _inflowBytesWhenOpen;
    private long _inflowBytesWhenChecked;
    private long _mappedBytes;
    private bool _isReadBack;

    public FollowedFile(StepContext context, OpenFile first, FileState state, ChunkAllowance allowance)
        : base(context, first.Process)
    {
        bool wantsSmallChunks = first.IsReadOnce || first.IsWriting(state);
        _file = new(
            StreamedFile.ChunkBytesFor(Directive.CapacityBytes, context.PageBytes, wantsSmallChunks), allowance);
        (_dropper, _flusher, _random) = (new(_file), new(_file), new(_file));
        (_attributes, _name, Identity) = (new(state, context.Time), first.Name, state.Identity);
    }

    public FileIdentity Identity { get; }

    public long SizeBytes => _attributes.SizeBytes;

    public bool IsOpen => _holders.Count > 0;

    public bool IsInUse => _file.IsInUse(Context.Time);

    public bool IsReadingBack => _isReadBack && IsOpen && Context.Time - _arrivedAt < IdleAfter;

    public override bool IsEmpty => !IsOpen && _file.Chunks.IsEmpty;

    /// <summary>Follows one more holder, and takes over the handle.</summary>
    public void Add(OpenFile holder, ProcessUse use, IFileHandle pinned)
    {
        FileState state = pinned.State;
        if (IsOpen || !pinned.TryOpen(watchesCloses: true))
        {
            pinned.Dispose();
        }
        else
        {
            (_file.Handle, Process) = (pinned, holder.Process);
        }

        if (_file.Handle is not null)
        {
            _holders.Add(use.Holders[(holder.Fd, holder.Key)] = new(holder, use, Context.Time));
            _file.Cursors.Add(_holders[^1].Cursor);
            _attributes.Update(state, Context.Time);
            (_name, _arrivedAt) = (holder.Name, Context.Time);
            _isReadBack =
                !holder.IsWriting(state) && state.ModifiedAgo < Context.Time - Context.FirstOutputAt + IdleAfter;
        }
    }

    public override TimeSpan? Look()
    {
        Process = Context.Latest(IsOpen ? _holders[0].File.Process : Process);
        if (!IsOpen)
        {
            return null;
        }

        CatchUp(Now);
        Context.NoteUse(isHeld: IsOpen);
        if (!IsOpen)
        {
            DropChunks(_file.IsReadOnce && !Process.IsProtected ? MaxBytesPerStep : 0);
            Close();
            return null;
        }

        // A deleted file is scratch: its dirty pages may never need writing.
        if (!Process.IsProtected && !_attributes.IsDeleted)
        {
            Count(new(WritebackBytes: _flusher.Flush(Directive.Writeback, Now)));
        }

        TimeSpan poll = Context.Time - _arrivedAt >= IdleAfter ? IdlePoll : _file.IsReadOnce ? ReadOncePoll : BusyPoll;

        // Where nothing else frees cache, files that are read at random are followed too.
        bool dropsBehind =
            Directive.DropBehind && _file.IsOversized(Now) && (!Directive.FilesOnly || _file.IsSequential);
        if (!Process.IsProtected && (_file.IsReadOnce || dropsBehind))
        {
            DropChunks(MaxBytesPerStep);
            if (_mappedBytes == 0 && _dropper.DropCloseBehind(Context.PageBytes, Now) is long bytes)
            {
                Count(new(DroppedBytes: bytes));
                poll = Times.Min(poll, StreamDropper.CloseBehindPoll(_holders[0].Cursor, Directive.Pace) ?? poll);
            }
        }

        return poll;
    }

    public override TimeSpan? TendClosed()
    {
        if (IsOpen || IsEmpty)
        {
            return null;
        }

        (CacheClock now, PoolDirective directive) = (Now, Directive);
        _flusher.NoteKernelWriteback(now);

        // In a loop over several files, this one's return is what spares the next. On a server the opens cost more.
        bool wantsRecheck = directive.FilesOnly && Context.IsLocal && _file.MayBeMissed(now)
            && now.InflowBytes - _inflowBytesWhenChecked >= now.CapacityBytes / RechecksPerTurnover;
        bool wantsFlush =
            Context.FlushBudgetBytes > 0 && !Process.IsProtected && _flusher.IsDue(directive.Writeback, now);
        if ((wantsRecheck || wantsFlush) && Context.MayReopen && TryReopen())
        {
            long startedBytes = wantsFlush ? _flusher.FlushOldest(Context.FlushBudgetBytes, now) : 0;
            Context.FlushBudgetBytes -= startedBytes;
            Count(new(WritebackBytes: startedBytes));
            Close();
        }

        // A cache's worth of I/O after the close, the record helps only where no kernel reclaimer can free the rest.
        bool isNeeded = now.WouldStillCache(_inflowBytesWhenOpen) || IsInUse
            || (directive.FilesOnly && _file.Chunks.CachedCount > 0);
        if (!isNeeded || _attributes.IsDeleted)
        {
            Dispose();
        }

        return directive.IsActive && _file.Chunks.CachedCount > 0 ? IdlePoll : null;
    }

    public override void Dispose()
    {
        _holders.ForEach(holder => holder.Release());
        _holders.Clear();
        _file.Cursors.Clear();
        _file.Chunks.Clear();
        Close();
    }

    protected override long Drop(long wantedBytes)
    {
        if (IsOpen)
        {
            long thinnedBytes = _random.IsRandom ? _random.Drop(wantedBytes, _attributes.IsBeingWritten) : 0;
            Count(new(DroppedBytes: thinnedBytes));
            return thinnedBytes + DropChunks(wantedBytes - thinnedBytes);
        }

        // On a server an open is dear, so one serves for many requests.
        long freedBytes = TryReopen() ? DropChunks(Context.IsLocal ? wantedBytes : 16 * wantedBytes) : 0;
        Close();
        return freedBytes;
    }

    protected override DropCandidate? Peek()
    {
        CacheClock now = Now;
        if (IsOpen && _random.IsRandom)
        {
            return 2 * _mappedBytes < now.CapacityBytes / 8 ? new(Context.Time, DropRank.Random) : null;
        }

        DropCandidate? next = (IsOpen || Context.MayReopen) && HasUnmapped(now) ? _dropper.Peek(now) : null;
        return next is not DropCandidate oldest ? null : oldest with
        {
            Rank = _isReadBack && IsOpen ? DropRank.ReadBack : oldest.Rank,
            IsClosedOutput = !IsOpen && Context.IsLocal && Directive.FilesOnly
                && _file.Chunks.OldestCached?.Value.Chunk.WasWritten == true,
        };
    }

    /// <summary>
    /// Mapped pages cannot be dropped, and nothing cheap says which they are. But a stream's newest pages are the
    /// mapped ones, so while far more is cached than its processes have mapped, the oldest must be free to go.
    /// </summary>
    private bool HasUnmapped(in CacheClock now) =>
        Math.Min(_file.Chunks.CachedCount * _file.ChunkBytes, now.CapacityBytes) > 2 * _mappedBytes;

    private void CatchUp(in CacheClock now)
    {
        bool wasClosed = _file.Handle?.TakeCloseEvent() == true;
        _holders.ForEach(holder => holder.Read(Context, wasClosed));
        bool mayGrow = _holders.Exists(holder => holder.File.CanWrite || holder.Position > SizeBytes);
        if (_holders.TrueForAll(holder => holder.Position is null) || _attributes.IsDue(Context, mayGrow))
        {
            if (_file.Handle?.ReadState() is not FileState state)
            {
                Dispose();
                return;
            }

            _attributes.Update(state, now.Time);
        }

        _mappedBytes = 0;
        foreach (FileHolder holder in _holders)
        {
            holder.Cursor.Writes =
                holder.File.Access == Access.Write || (holder.File.CanWrite && _attributes.IsBeingWritten);
            _attributes.NoteWritten(holder.Cursor.Writes ? holder.Position ?? 0 : 0);
            _mappedBytes += holder is { File.IsMapped: true, Position: not null }
                ? Context.Files.ReadMappedBytes(holder.File.Process)
                : 0;
            Context.FirstOutputAt ??= holder.Cursor.Writes ? now.Time : null;
        }

        _inflowBytesWhenOpen = now.InflowBytes;
        _file.IsReadOnce = _holders.TrueForAll(holder => holder.File.IsReadOnce && !holder.Cursor.Writes);
        _file.Resize(SizeBytes);
        long arrivedBefore = _file.ArrivedBytes;
        MoveCursors(now);
        NoteArrivals(_file.ArrivedBytes - arrivedBefore, now);
    }

    private void MoveCursors(in CacheClock now)
    {
        if (Directive.FilesOnly && Context.Open.Bytes > now.CapacityBytes
            && !_holders.Exists(holder => holder.Cursor.IsSteady))
        {
            _random.Survey(now, Context.Open.Bytes);
        }
        else
        {
            _random.Reset();
        }

        foreach (FileHolder holder in _holders)
        {
            if (holder.Position is not long position)
            {
                _file.Close(holder.Cursor, now);
                holder.Release();
            }
            else if (_random.IsRandom)
            {
                holder.Cursor.MoveTo(position, now.Time);
            }
            else
            {
                _file.Move(holder.Cursor, position, now);
            }
        }

        _holders.RemoveAll(holder => holder.Position is null);
        if (_random.IsRandom)
        {
            _file.Forget();
        }
        else
        {
            _file.Search(now);
        }
    }

    private void NoteArrivals(long arrivedBytes, in CacheClock now)
    {
        Count(new(arrivedBytes, MissedBytes: _file.TakeMissedBytes()));
        _arrivedAt = arrivedBytes > 0 ? now.Time : _arrivedAt;
        foreach (FileHolder holder in _holders)
        {
            // A process that goes on doing I/O while nothing new arrives is being served from the cache.
            (Cursor cursor, TimeSpan busyAt) = (holder.Cursor, holder.File.Process.BusyAt);
            holder.Use.ArrivedAt = arrivedBytes > 0 ? now.Time : holder.Use.ArrivedAt;
            bool isRereading = busyAt - Times.Max(_arrivedAt, holder.Use.ArrivedAt) > IdleAfter;
            if (isRereading && !(cursor.IsBringingIn && cursor.IsMoving(now.Time)) && !_file.IsOversized(now))
            {
                _file.MarkInUse(busyAt);
            }
        }
    }

    /// <summary>Opens the closed file by its name, and checks whether it was read again meanwhile.</summary>
    private bool TryReopen()
    {
        _file.Handle = Context.Files.Pin(_name, Process);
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

    // A job that closes its file may be about to unmount, so that ends the work at once.
    private long DropChunks(long wantedBytes)
    {
        (CacheClock now, long freedBytes) = (Now, 0);
        while (freedBytes < wantedBytes && (freedBytes == 0 || !IsOpen || !Context.Files.HasCloseEvents())
            && HasUnmapped(now) && _dropper.Drop(1, now) is long bytes and > 0)
        {
            freedBytes += bytes;
        }

        Count(new(DroppedBytes: freedBytes));
        return freedBytes;
    }

    private void Close()
    {
        if (_file.Handle is not null)
        {
            Context.OwnOpens.Add(_name.Leaf);
            _file.Handle.Dispose();
            _file.Handle = null;
        }
    }
}
