using System.Numerics;

namespace Pagetide.Core.Streams;

/// <summary>
/// What is known of one large file: which chunks its readers and writers brought into the cache, and whether they
/// come back to them. Data that was cached before they came is somebody else's, and is not recorded.
/// </summary>
internal sealed class StreamedFile(long chunkBytes, ChunkAllowance allowance)
{
    /// <summary>Smaller files are left to the kernel backends, or handled whole with their directory.</summary>
    public const long MinBytes = 16 * Units.MiB;

    /// <summary>The newest pages may still sit in the reader's own LRU batch, where a drop drains every CPU.</summary>
    public const long MinBehindBytes = Units.MiB;

    /// <summary>A cursor that covers more than this between two looks has jumped, not streamed.</summary>
    private const long LongestStrideBytes = 2 * Units.GiB;

    private const int ChunksInARun = 4;
    private const long MinReadaheadShareBytes = 32 * Units.MiB;

    private static readonly TimeSpan TogetherWithin = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan MinSpareTime = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan MaxSpareTime = TimeSpan.FromMinutes(10);

    private readonly FrontFinder _fronts = new();
    private TimeSpan _inUseUntil;
    private TimeSpan _spareFor = MinSpareTime;
    private bool _isWritten;
    private bool _isLooping;
    private long? _closedAt;
    private long _missedBytes;
    private long _arrivedBytesWhenInUse;

    /// <summary>Null while the file is not open. Nothing is then known of its pages.</summary>
    public IFileHandle? Handle { get; set; }

    public long ChunkBytes => chunkBytes;

    public ChunkTable Chunks { get; } = new(allowance);

    public List<Cursor> Cursors { get; } = [];

    /// <summary>The user has said that it will not be read again.</summary>
    public bool IsReadOnce { get; set; }

    public long SizeBytes { get; private set; }

    /// <summary>All that the file has been seen to bring into the cache.</summary>
    public long ArrivedBytes { get; private set; }

    /// <summary>The latest chunk came in right behind several others, as in a stream and not by chance.</summary>
    public bool IsSequential { get; private set; }

    /// <summary>A file being written has no last chunk yet, only whole ones.</summary>
    public long ChunkCount => (SizeBytes + (_isWritten ? 0 : chunkBytes - 1)) / chunkBytes;

    /// <summary>
    /// Chunks are aligned to the largest folio, since one that straddles two calls survives both. A writer's are
    /// small, so that writeback, and the kernel's work when it ends, comes evenly.
    /// </summary>
    public static long ChunkBytesFor(long capacityBytes, int pageBytes, bool isWritten = false)
    {
        long largestBytes = (isWritten ? 2 : 32) * Units.MiB;
        long scaledBytes = 1L << BitOperations.Log2((ulong)capacityBytes / 128);
        return Math.Max(LargestFolioBytes(pageBytes), Math.Min(largestBytes, scaledBytes));
    }

    public static long LargestFolioBytes(int pageBytes) => 512L * pageBytes;

    /// <summary>No reader will find it cached a second time, or none will try.</summary>
    public bool IsOversized(in CacheClock now) => IsReadOnce || SizeBytes > now.CapacityBytes;

    public bool IsInUse(TimeSpan now) => !IsReadOnce && now < _inUseUntil;

    public long BytesOf(long index) => Math.Clamp(SizeBytes - (index * chunkBytes), 0, chunkBytes);

    public bool? IsCached(long index) =>
        BytesOf(index) > 0 ? Handle?.IsCached((index * chunkBytes) + BytesOf(index) - 1) : false;

    public void MarkInUse(TimeSpan now) => (_inUseUntil, _arrivedBytesWhenInUse) = (now + _spareFor, ArrivedBytes);

    /// <summary>Dropped data that has come back since the last call, and would have stayed cached.</summary>
    public long TakeMissedBytes()
    {
        long bytes = _missedBytes;
        _missedBytes = 0;
        return bytes;
    }

    public void Resize(long sizeBytes)
    {
        if (sizeBytes < SizeBytes)
        {
            Forget();
        }

        SizeBytes = sizeBytes;
    }

    public void Forget()
    {
        Chunks.Clear();
        _fronts.Clear();
        (_inUseUntil, _isLooping, _missedBytes, IsSequential) = (default, false, 0, false);
    }

    public void Move(Cursor cursor, long position, in CacheClock now)
    {
        _isWritten = Cursors.Exists(static other => other.Writes);
        _isLooping &= !cursor.IsMoving(now.Time);
        position = Math.Clamp(position, 0, SizeBytes);
        long from = Math.Max(cursor.MoveTo(position, now.Time), position - LongestStrideBytes);
        long end = position == SizeBytes && position > from ? ChunkCount : position / chunkBytes;
        for (long index = from / chunkBytes; index < end; index++)
        {
            Pass(cursor, index, now);
        }

        // Near the end, readahead may have got there first, so a cached last page proves nothing.
        long ahead = position + ReadaheadBytes(now);
        cursor.IsBringingIn = IsReadOnce || (ahead < SizeBytes
            ? Handle?.IsCached(ahead) != true
            : cursor.Writes || cursor.IsBringingIn
                || (position < SizeBytes && Handle?.IsCached(SizeBytes - 1) != true));
    }

    /// <summary>A descriptor has been closed. Its last stretch went unseen, but the cache shows it.</summary>
    public void Close(Cursor cursor, in CacheClock now)
    {
        Cursors.Remove(cursor);
        _closedAt = cursor.Position;
        if (cursor is { IsBringingIn: true, Position: long position } && cursor.IsMoving(now.Time))
        {
            long end = (position + LongestStrideBytes) / chunkBytes;
            for (long index = position / chunkBytes; index < end && IsUnrecorded(index); index++)
            {
                Arrive(index, wasPassed: true, now);
            }
        }

        if (Cursors.Count == 0)
        {
            _fronts.Follow(this, now, isLastLook: true);
            _fronts.Clear();
            ArriveAtTail(now);
        }
    }

    /// <summary>Looks for I/O that no cursor shows.</summary>
    public void Search(in CacheClock now)
    {
        foreach (Cursor cursor in Cursors)
        {
            if (!cursor.IsMoving(now.Time) && !cursor.MayBeMoving)
            {
                _fronts.Follow(this, now);
                if (_isLooping)
                {
                    // Once a loop's data is cached again nothing shows its reads, so it holds until new data is read.
                    MarkInUse(now.Time);
                }

                return;
            }
        }

        _fronts.Clear();
    }

    /// <summary>Some of it has been dropped that would otherwise still be cached.</summary>
    public bool MayBeMissed(in CacheClock now) =>
        Chunks.OldestDropped?.Value.Index is long index && IsMissed(index, now);

    /// <summary>A pass from the cache can be over before any look, but it brings back what was dropped.</summary>
    public void SearchForUnseenPass(in CacheClock now)
    {
        while (Chunks.OldestDropped?.Value.Index is long index && IsMissed(index, now) && IsCached(index) == true)
        {
            NoteReturn(wasDropped: true, now);
            Arrive(index, wasPassed: true, now);
        }
    }

    /// <summary>Whether a reader or writer is still at the chunk, or is on its way to it.</summary>
    public bool IsAwaited(long index, in CacheClock now)
    {
        foreach (Cursor cursor in Cursors)
        {
            long endBytes = SizeBytes + (cursor.Writes ? 1 : 0);
            if (cursor.IsMoving(now.Time) && cursor.Position is long position && position < endBytes)
            {
                long behindBytes = position - ((index + 1) * chunkBytes);
                bool isClose =
                    behindBytes >= -chunkBytes && behindBytes < (cursor.Writes ? chunkBytes : MinBehindBytes);

                // It follows another reader, or reads back output of which only the end is still cached.
                bool isFollowing = behindBytes < 0 && -behindBytes < now.CapacityBytes / 2
                    && (WasHereLately(position / chunkBytes, now)
                        || (!cursor.Writes && Chunks[index] is { WasWritten: true }));
                if (isClose || isFollowing)
                {
                    return true;
                }
            }
        }

        // Many threads in a small pool must not hold all of it back.
        long shareBytes = Math.Max(MinReadaheadShareBytes, now.CapacityBytes / 3 / Math.Max(1, _fronts.Count));
        return _fronts.IsNear(index, Math.Max(2, Math.Min(ReadaheadBytes(now), shareBytes) / chunkBytes));
    }

    /// <summary>Cached, but not known to have been brought in by a stream.</summary>
    public bool IsUnrecorded(long index) =>
        index < ChunkCount && Chunks[index] is null or { State: ChunkState.Dropped } && IsCached(index) == true;

    /// <summary>Records the chunk at a front, if it has come in since the last look.</summary>
    public bool TryTakeAtFront(long index, in CacheClock now)
    {
        if (!IsUnrecorded(index))
        {
            return false;
        }

        _isLooping = WasHereLately(index, now);
        if (_isLooping)
        {
            NoteReturn(wasDropped: true, now);
        }

        Arrive(index, wasPassed: false, now);
        return true;
    }

    // The part of a chunk at the end of closed output is as whole as it will get.
    private void ArriveAtTail(in CacheClock now)
    {
        long tail = SizeBytes / chunkBytes;
        if (_isWritten && Chunks[tail - 1] is not null && IsCached(tail) != false)
        {
            Arrive(tail, wasPassed: true, now);
        }

        _isWritten = false;
    }

    private long ReadaheadBytes(in CacheClock now) =>
        Math.Max(2 * chunkBytes, Math.Min(now.CapacityBytes / 8, (IsReadOnce ? 32 : 64) * Units.MiB));

    private bool WasHereLately(long index, in CacheClock now) =>
        Chunks[index] is Chunk chunk && now.WouldStillCache(chunk.InflowBytes);

    private bool IsMissed(long index, in CacheClock now) =>
        Chunks[index] is { State: ChunkState.Dropped } && WasHereLately(index, now)
        && !IsOversized(now) && !now.IsSetTooLarge;

    private void Pass(Cursor cursor, long index, in CacheClock now)
    {
        if (Chunks[index] is Chunk chunk && now.WouldStillCache(chunk.InflowBytes))
        {
            // A process that goes on where another left off overlaps it a little, as the commands of a script do.
            bool isTakingOver =
                _closedAt is long closedAt && Math.Abs((index * chunkBytes) - closedAt) < ReadaheadBytes(now);

            // Duplicated and inherited descriptors share one position, and so pass each chunk together.
            bool isAlongside = Cursors.Count > 1 && now.Time - chunk.Time < TogetherWithin;
            bool sharesOversized = IsOversized(now) && (Cursors.Count > 1 || isTakingOver);
            bool isSecondReader = (isAlongside || sharesOversized) && !cursor.IsRepeating;
            if (chunk.WasPassed && !isSecondReader && (cursor.Writes || !chunk.WasWritten))
            {
                NoteReturn(chunk.State == ChunkState.Dropped, now);
            }

            if (chunk.State != ChunkState.Dropped)
            {
                ChunkState state = cursor.Writes ? ChunkState.Dirty : chunk.State;
                Chunks.Set(
                    index, new(state, WasPassed: true, now.Time, now.InflowBytes) { WasWritten = cursor.Writes }, now);
                return;
            }
        }

        if ((cursor.IsBringingIn || Chunks[index] is not null) && IsCached(index) != false)
        {
            Arrive(index, wasPassed: true, now);
        }
    }

    private void NoteReturn(bool wasDropped, in CacheClock now)
    {
        if (wasDropped && now.IsSetTooLarge)
        {
            return;
        }

        // Dropping it was a mistake, so the file is spared for longer this time.
        if (wasDropped && !IsInUse(now.Time) && _inUseUntil > TimeSpan.Zero && _spareFor < MaxSpareTime)
        {
            _spareFor *= 4;
        }

        MarkInUse(now.Time);
    }

    private void Arrive(long index, bool wasPassed, in CacheClock now)
    {
        if (IsMissed(index, now))
        {
            _missedBytes += BytesOf(index);
        }

        // The cached run behind it is what the stream brought in before it was found.
        long first = index;
        while (first > 0 && index - first < ChunkTable.MaxChunks
            && Chunks[first - 1] is null && IsCached(first - 1) == true)
        {
            first--;
        }

        ChunkState state = _isWritten ? ChunkState.Dirty : ChunkState.Clean;
        for (; first <= index; first++)
        {
            Chunks.Set(first, new(state, wasPassed, now.Time, now.InflowBytes) { WasWritten = _isWritten }, now);
        }

        ArrivedBytes += BytesOf(index);

        // A job that restarts reads a stretch again, and then streams on through more than could ever stay.
        if (IsOversized(now) && ArrivedBytes - _arrivedBytesWhenInUse > now.CapacityBytes / 4)
        {
            _inUseUntil = Times.Min(_inUseUntil, now.Time);
        }

        IsSequential = true;
        for (long before = index - ChunksInARun; before < index; before++)
        {
            IsSequential &= Chunks[before] is not null;
        }
    }
}
