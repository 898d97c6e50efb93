namespace Pagetide.Core.Streams;

/// <summary>Drops a streamed file's oldest chunks, and checks that they went.</summary>
internal sealed class StreamDropper(StreamedFile file)
{
    /// <summary>Each drop that meets a mapped or pinned page interrupts every CPU, so it is not tried often.</summary>
    private const int MaxFailedDrops = 2;

    private static readonly TimeSpan PinnedBackoff = TimeSpan.FromSeconds(30);

    private TimeSpan _pinnedUntil;
    private int _failedDrops;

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
        long offset = index * file.ChunkBytes;
        int cachedEnds = (file.Handle?.IsCached(offset) != false ? 1 : 0) + (file.IsCached(index) != false ? 1 : 0);
        if (cachedEnds == 0)
        {
            file.Chunks.Forget(index);
            return 0;
        }

        file.Handle?.Drop(offset, file.BytesOf(index));
        if (file.IsCached(index) != true)
        {
            _failedDrops = 0;
            file.Chunks.Set(index, chunk with { State = ChunkState.Dropped }, now);
            return file.BytesOf(index) * cachedEnds / 2;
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
