namespace Pagetide.Core.Streams;

/// <summary>Drops a streamed file's oldest chunks, and checks that they went.</summary>
internal sealed class StreamDropper(StreamedFile file)
{
    /// <summary>Each drop that meets a mapped or pinned page interrupts every CPU, so it is not tried often.</summary>
    private const int MaxFailedDrops = 2;

    private static readonly TimeSpan PinnedBackoff = TimeSpan.FromSeconds(30);

    private static readonly TimeSpan MinCloseBehindPoll = TimeSpan.FromMicroseconds(250);

    /// <summary>
    /// Several looks to a time slice. There is then something to drop only while the reader has its rank's CPU.
    /// </summary>
    private static readonly TimeSpan InStepPoll = TimeSpan.FromMicroseconds(750);

    private TimeSpan _pinnedUntil;
    private int _failedDrops;
    private (long Index, long Bytes) _droppedHead;

    /// <summary>
    /// When to look again at a reader that is followed closely, or null where each wake-up would cost a job. The closer
    /// a reader that fills pagetide's CPU is followed, the faster it runs. One with time to spare has nothing to gain.
    /// </summary>
    public static TimeSpan? CloseBehindPoll(Cursor reader, Pace pace) => pace switch
    {
        Pace.Boosted => Times.Max(MinCloseBehindPoll, reader.TimeFor(2 * Units.MiB)),
        Pace.Normal => Times.Max(MinCloseBehindPoll, reader.TimeFor(8 * Units.MiB)),
        Pace.InStep => InStepPoll,
        _ => null,
    };

    public DropCandidate? Peek(in CacheClock now) =>
        Next(now) is (_, Chunk chunk)
            ? new(chunk.Time, file.IsOversized(now) || chunk.State == ChunkState.Flushed
                ? DropRank.Spent
                : DropRank.Streamed)
            : null;

    /// <summary>Returns the bytes freed.</summary>
    public long Drop(long wantedBytes, in CacheClock now)
    {
        long freedBytes = 0;
        while (freedBytes < wantedBytes && Next(now) is (long index, Chunk chunk))
        {
            freedBytes += Drop(index, chunk, now);
        }

        return freedBytes;
    }

    /// <summary>
    /// Drops the start of the chunk that a lone reader is in, once the chunk before has gone. The reader then gets its
    /// own pages back while they are still in the CPU's cache. Null if the stream is not of that kind.
    /// </summary>
    public long? DropCloseBehind(int pageBytes, in CacheClock now)
    {
        (long Index, long Bytes) head = _droppedHead;
        _droppedHead = default;
        if (file.Cursors is not [{ IsSteady: true, IsBringingIn: true, Writes: false, Position: long position } reader]
            || position >= file.SizeBytes || !reader.IsMoving(now.Time)
            || file.IsInUse(now.Time) || now.Time < _pinnedUntil)
        {
            return null;
        }

        long end = (position - StreamedFile.MinBehindBytes) & -StreamedFile.LargestFolioBytes(pageBytes);
        (long index, long bytes) = Math.DivRem(end, file.ChunkBytes);
        if (file.Chunks[index - 1]?.State != ChunkState.Dropped)
        {
            return null;
        }

        long doneBytes = head.Index == index ? Math.Min(head.Bytes, bytes) : 0;
        if (bytes > doneBytes)
        {
            file.Handle?.Drop(end - bytes + doneBytes, bytes - doneBytes);
        }

        _droppedHead = (index, bytes);
        return bytes - doneBytes;
    }

    private (long Index, Chunk Chunk)? Next(in CacheClock now)
    {
        if (file.IsInUse(now.Time) || now.Time < _pinnedUntil)
        {
            return null;
        }

        for (var node = file.Chunks.OldestCached; node is not null; node = node.Next)
        {
            (long index, Chunk chunk) = node.Value;
            if (!file.IsAwaited(index, now))
            {
                return IsBeingWritten(index, chunk, now.Time) ? null : node.Value;
            }
        }

        return null;
    }

    private bool IsBeingWritten(long index, Chunk chunk, TimeSpan now) =>
        chunk.State == ChunkState.Flushed
        && (now - chunk.Time < StreamFlusher.WritebackTime
            || file.Handle?.IsClean(index * file.ChunkBytes, file.BytesOf(index)) == false);

    private long Drop(long index, Chunk chunk, in CacheClock now)
    {
        // fadvise does not say what it freed, so the chunk's two ends stand for all of it.
        long doneBytes = _droppedHead.Index == index ? _droppedHead.Bytes : 0;
        (long offset, long bytes) = ((index * file.ChunkBytes) + doneBytes, file.BytesOf(index) - doneBytes);
        int cachedEnds = (file.Handle?.IsCached(offset) != false ? 1 : 0) + (file.IsCached(index) != false ? 1 : 0);
        if (cachedEnds == 0)
        {
            file.Chunks.Forget(index);
            return 0;
        }

        file.Handle?.Drop(offset, bytes);
        if (file.IsCached(index) != true)
        {
            _failedDrops = 0;
            file.Chunks.Set(index, chunk with { State = ChunkState.Dropped }, now);
            return bytes * cachedEnds / 2;
        }

        if (chunk.State == ChunkState.Flushed && now.Time - chunk.Time < StreamFlusher.MaxWritebackTime)
        {
            // The disk has not got this far, so it has not reached the later chunks either.
            _pinnedUntil = now.Time + StreamFlusher.WritebackTime;
        }
        else
        {
            file.Chunks.Forget(index);
            if (++_failedDrops > MaxFailedDrops)
            {
                _pinnedUntil = now.Time + PinnedBackoff;
            }
        }

        return 0;
    }
}
