namespace Pagetide.Core.Streams;

/// <summary>
/// Starts a write stream's writeback just behind the writer, once it is clear that the data will reach the disk.
/// </summary>
internal sealed class StreamFlusher(StreamedFile file)
{
    // A backlog is worked off only this much faster than the writer writes: each request that ends takes time from
    // whichever CPU gets the disk's interrupts. It hurries only while the kernel's flushers are about to start.
    private const double HurriedCatchUp = 2;
    private const double SteadyCatchUp = 1.125;

    /// <summary>The kernel writes back after 30 seconds in any case.</summary>
    private static readonly TimeSpan OldAfter = TimeSpan.FromSeconds(20);

    private Counter _arrived;
    private long _budgetBytes;
    private bool _hasStarted;

    /// <summary>Returns the bytes whose writeback it started.</summary>
    public long Flush(WritebackNeed need, in CacheClock now)
    {
        double catchUp = need == WritebackNeed.Start ? HurriedCatchUp : SteadyCatchUp;
        long earnedBytes = Math.Max(file.ChunkBytes, (long)(catchUp * _arrived.Rise(file.ArrivedBytes)));
        _budgetBytes = Math.Min(0, _budgetBytes) + earnedBytes;
        if (need == WritebackNeed.None || file.IsInUse(now.Time))
        {
            NoteKernelWriteback(now);
            return 0;
        }

        long largeBytes = Math.Clamp(now.CapacityBytes / 16, StreamedFile.MinBytes, 64 * Units.MiB);
        bool isLarge = file.Chunks.DirtyCount * file.ChunkBytes >= largeBytes;
        bool isOld = now.Time - file.Chunks.OldestDirty?.Value.Chunk.Time > OldAfter;
        _hasStarted |= isLarge && (need == WritebackNeed.Start || isOld);
        long startedBytes = 0;
        for (var node = file.Chunks.OldestDirty; _hasStarted && node is not null && startedBytes < _budgetBytes;)
        {
            (long index, Chunk chunk) = node.Value;
            node = node.Next;
            if (!file.IsAwaited(index, now))
            {
                file.Handle?.StartWriteback(index * file.ChunkBytes, file.BytesOf(index));
                file.Chunks.Set(index, chunk with { State = ChunkState.Flushed, Time = now.Time }, now);
                startedBytes += file.BytesOf(index);
            }
        }

        _budgetBytes -= startedBytes;
        return startedBytes;
    }

    // What the kernel or the writer has written back by itself is ordinary streamed data.
    private void NoteKernelWriteback(in CacheClock now)
    {
        while (file.Chunks.OldestDirty?.Value is (long index, Chunk chunk)
            && file.Handle?.IsClean((index * file.ChunkBytes) + file.BytesOf(index) - 1, 1) == true
            && file.Handle?.IsClean(index * file.ChunkBytes, file.BytesOf(index)) == true)
        {
            file.Chunks.Set(index, chunk with { State = ChunkState.Clean }, now);
        }
    }
}
