namespace Pagetide.Core.Streams;

/// <summary>One large file that jobs have open, and the streams in it.</summary>
internal sealed class FollowedFile(OpenFile first, long folioBytes, TimeSpan foundAt)
{
    /// <summary>Smaller files are seen only when they are closed.</summary>
    public const long MinBytes = 16 * Units.MiB;

    private const int MaxDescriptors = 256;

    /// <summary>A queue holds several turnovers of extents that are this part of their pool.</summary>
    private const int ExtentsPerPool = 2048;

    private static readonly TimeSpan ForgetAfter = TimeSpan.FromSeconds(30);

    /// <summary>On a server each look into the cache is an open that the server sees.</summary>
    private static readonly TimeSpan ServerProbeInterval = TimeSpan.FromMilliseconds(100);

    private readonly List<Descriptor> _descriptors = [];
    private readonly List<Cursor> _closed = [];
    private FrontFinder? _fronts;
    private TimeSpan _probedAt;
    private bool _wereFrontsMoving;
    private bool _isBlind;
    private bool _hasGrown;

    /// <summary>Its latest report, with its size as last seen.</summary>
    public OpenFile File { get; private set; } = first;

    public DropBehind Behind { get; } = new();

    /// <summary>Through which it can be opened. Null once jobs have closed it.</summary>
    public OpenFile? Holder => _descriptors is [Descriptor holder, ..] ? holder.File : null;

    /// <summary>A descriptor opened read-write may only ever read, as Fortran's do.</summary>
    public bool IsOutput => File.Access == Access.Write || (File.CanWrite && _hasGrown);

    /// <summary>Then what lies before its position is neither another rank's nor the job's input.</summary>
    public bool HasLoneWriter => _descriptors is [{ File.Access: Access.Write }];

    public bool IsReadOnce => File.IsReadOnce && !IsOutput;

    private IEnumerable<Cursor> Cursors =>
        _descriptors.Select(descriptor => descriptor.Cursor).OfType<Cursor>().Concat(_fronts?.Cursors ?? []);

    public bool IsMoving(TimeSpan now) => Cursors.Any(cursor => cursor.IsMoving(now));

    /// <summary>How far its foremost stream has surely come. Null if none is moving.</summary>
    public long? UsedUpTo(TimeSpan now) => Cursors.Where(cursor => cursor.IsMoving(now))
        .Max(cursor => (long?)cursor.Position - (_fronts is null ? 0 : FrontFinder.ReadaheadBytes));

    /// <summary>
    /// Whether a reader will reach its end within that time, and may then close, delete or unmount it.
    /// </summary>
    public bool EndsWithin(TimeSpan time, TimeSpan now) =>
        !IsOutput && !_hasGrown && File.SizeBytes is long sizeBytes
        && Cursors.Any(cursor => cursor.IsMoving(now) && cursor.TimeFor(sizeBytes - cursor.Position) < time);

    /// <summary>How long the fastest reader that is dropped behind takes to cover that much. Null with none.</summary>
    public TimeSpan? TimeToDropBehind(long bytes, in PoolDirective pool, TimeSpan now)
    {
        PoolDirective directive = pool;
        return Cursors.Where(cursor => cursor.IsMoving(now) && (IsReadOnce || IsPastCapacity(cursor, directive)))
            .Min(cursor => (TimeSpan?)cursor.TimeFor(bytes));
    }

    /// <summary>
    /// Whether a stream that has brought in so much has lost its head under any policy, and can be dropped.
    /// </summary>
    public bool IsPastCapacity(long broughtInBytes, in PoolDirective pool) =>
        pool.DropsBehind && broughtInBytes > pool.CapacityBytes && File.Mount.IsLocal && !IsOutput && !_isBlind;

    public void Add(OpenFile report, TimeSpan now)
    {
        Descriptor? known = _descriptors.Find(
            descriptor => (descriptor.File.Process.Id, descriptor.File.Fd) == (report.Process.Id, report.Fd));
        if (report.Inode != File.Inode || (known is null && _descriptors.Count >= MaxDescriptors))
        {
            return;
        }

        if (known is null)
        {
            _descriptors.Add(known = new(report));
        }

        (known.File, known.ReportedAt) = (report, now);
        NoteSize(report.SizeBytes);
        File = report with { SizeBytes = File.SizeBytes };
    }

    /// <summary>Reads the descriptors' positions, which opens nothing. True if the file may be read again.</summary>
    /// <inheritdoc cref="Cursor.MoveTo" path="/param"/>
    public bool Move(IMountFiles files, long earlierBytes, TimeSpan now)
    {
        // Once a run stops growing, nothing shows what its reader does.
        bool wereFrontsMoving = _wereFrontsMoving;
        _wereFrontsMoving = _fronts?.IsMoving(now) == true;
        bool isUsedAgain = wereFrontsMoving && !_wereFrontsMoving;
        _closed.Clear();
        for (int i = _descriptors.Count - 1; i >= 0; i--)
        {
            (Descriptor descriptor, Cursor? cursor) = (_descriptors[i], _descriptors[i].Cursor);
            bool isIdle = now - Times.Max(descriptor.ReportedAt, cursor?.MovedAt ?? default) > ForgetAfter;
            if ((isIdle && !_wereFrontsMoving ? null : files.ReadPosition(descriptor.File)) is not long position)
            {
                _closed.AddRange(cursor is null ? [] : [cursor]);
                _descriptors.RemoveAt(i);
            }
            else if (cursor is null || cursor.IsRewoundAt(position))
            {
                isUsedAgain |= cursor is not null;
                descriptor.Cursor = new(position, folioBytes, now);
            }
            else
            {
                cursor.MoveTo(position, earlierBytes, now);
            }
        }

        // A position that has left the start shows a stream, even if it has yet to be seen moving.
        bool showsStreams = _descriptors.Exists(descriptor => descriptor.Cursor is Cursor cursor
            && (cursor.HasMoved || (cursor.Position > 0 && now - foundAt < ServerProbeInterval)));
        _closed.AddRange(Holder is null ? _fronts?.Cursors ?? [] : []);
        _fronts = showsStreams || _isBlind || Holder is null || File.SizeBytes < MinBytes ? null
            : _fronts ?? new(folioBytes, now);
        return isUsedAgain;
    }

    /// <summary>Whether its cache is worth a look, for which it has to be opened.</summary>
    /// <param name="searchesLeft">Searches for new runs are dear, so a mount's files share an allowance.</param>
    public bool NeedsProbe(in PoolDirective pool, ref int searchesLeft, TimeSpan now)
    {
        if (_isBlind || Holder is null || (!File.Mount.IsLocal && now - _probedAt < ServerProbeInterval))
        {
            return false;
        }

        PoolDirective directive = pool;
        return _fronts is not null
            ? _fronts.IsMoving(now) || (_fronts.IsSearchDue(now) && searchesLeft-- > 0)
            : File.Mount.IsLocal && Cursors.Any(cursor => NeedsLookAhead(cursor, directive));
    }

    /// <inheritdoc cref="Cursor.MoveTo" path="/param"/>
    public void Probe(IFileHandle handle, in PoolDirective pool, long earlierBytes, TimeSpan now)
    {
        (_probedAt, _isBlind) = (now, handle.CachedBytes(new(0, 1)) is null);
        _fronts?.Follow(handle, earlierBytes, now);
        foreach (Cursor cursor in Cursors)
        {
            if (NeedsLookAhead(cursor, pool))
            {
                cursor.LookAhead(handle);
            }
        }
    }

    public void NoteSize(long? sizeBytes)
    {
        _hasGrown |= sizeBytes > File.SizeBytes;
        File = sizeBytes is null || sizeBytes == File.SizeBytes ? File : File with { SizeBytes = sizeBytes };
    }

    /// <summary>
    /// Adds what its streams have brought in since the last call. Under read-once, all that they passed.
    /// </summary>
    public void Take(FileUse use, in PoolDirective pool, FetchFronts fetching, TimeSpan now, List<Arrival> arrivals)
    {
        long extentBytes = Math.Max(FileOpener.PieceBytes(File.Mount, folioBytes), pool.CapacityBytes / ExtentsPerPool);
        foreach (Cursor cursor in Cursors.Concat(_closed))
        {
            if (!cursor.HasMoved)
            {
                cursor.NoteWaiting(pool, now);
                continue;
            }

            bool isClosed = _closed.Contains(cursor);
            bool isPastCapacity = IsPastCapacity(cursor, pool);
            long before = isClosed ? Math.Min(cursor.Position + cursor.UnseenBytes, EndOfFile())
                : isPastCapacity || IsReadOnce
                    ? fetching.ClearUpTo(File.Name, new(cursor.TakenTo, LastUsed(cursor, pool.CapacityBytes, now)))
                : cursor.Position;
            if (IsReadOnce)
            {
                arrivals.Add(new(new(use, cursor.TakeAll(before), 0, 0), WasAbsent: false, EarlierBytes: 0));
            }
            else
            {
                cursor.Take(use, before, isClosed || isPastCapacity ? folioBytes : extentBytes, pool, arrivals);
            }
        }
    }

    private long EndOfFile() => IsOutput ? long.MaxValue : File.SizeBytes + (2 * folioBytes) ?? long.MaxValue;

    private bool IsPastCapacity(Cursor cursor, in PoolDirective pool) => IsPastCapacity(cursor.BroughtInBytes, pool);

    private bool NeedsLookAhead(Cursor cursor, in PoolDirective pool) =>
        cursor.HasMoved && !IsOutput && !IsReadOnce && (pool.HasQueue || IsPastCapacity(cursor, pool))
        && cursor.NeedsLookAhead(File.SizeBytes ?? 0);

    /// <summary>
    /// Up to where nobody needs what it has passed. A reader that follows within a turnover finds it cached.
    /// </summary>
    private long LastUsed(Cursor leader, long capacityBytes, TimeSpan now) => _fronts is not null
        ? leader.Position - FrontFinder.ReadaheadBytes
        : _descriptors
            .Select(descriptor => descriptor.Cursor)
            .Where(other => other?.IsMoving(now) == true && leader.Position - other.Position < capacityBytes)
            .Aggregate(leader.Position, (slowest, other) => Math.Min(slowest, other!.Position));

    private sealed class Descriptor(OpenFile file)
    {
        public OpenFile File { get; set; } = file;

        public TimeSpan ReportedAt { get; set; }

        public Cursor? Cursor { get; set; }
    }
}
