namespace Pagetide.Core.Streams;

/// <summary>
/// Starts a write stream's writeback just behind the writer, once it is clear that the data will reach the disk.
/// </summary>
internal sealed class StreamFlusher(StreamedFile file)
{
    /// <summary>
    /// Time for writeback to end where the kernel will not say, and for an NFS commit, which it never shows.
    /// </summary>
    public static readonly TimeSpan WritebackTime = TimeSpan.FromMilliseconds(100);

    /// <summary>
    /// Output that still cannot be dropped after this long is pinned by something other than writeback.
    /// </summary>
    public static readonly TimeSpan MaxWritebackTime = TimeSpan.FromSeconds(60);

    // A backlog is worked off only this much faster than the writer writes: each request that ends takes time from
    // whichever CPU gets the disk's interrupts. It hurries only while the kernel's flushers are about to start.
    private const double HurriedCatchUp = 2;
    private const double SteadyCatchUp = 1.125;

    /// <summary>Btrfs checksums in the caller. A long call would earn a longer one, while drops wait.</summary>
    private const int PartsOfCachePerLook = 64;

    /// <summary>The kernel writes back after 30 seconds in any case.</summary>
    private static readonly TimeSpan OldAfter = TimeSpan.FromSeconds(20);

    /// <summary>Those 30 seconds, and the 5 between the flushers' runs.</summary>
    private static readonly TimeSpan CleanAfter = TimeSpan.FromSeconds(35);

    private Counter _arrived;
    private long _budgetBytes;
    private bool _hasStarted;

    /// <summary>
    /// For where the kernel will not say. It lets only a fifth of the cache be dirty, and writes the oldest first.
    /// </summary>
    public static bool IsSurelyClean(TimeSpan writtenAt, long inflowBytes, in CacheClock now) =>
        now.Time - writtenAt > CleanAfter || now.InflowBytes - inflowBytes > now.CapacityBytes / 2;

    /// <summary>Whether output is to be written back now. Young output waits, in case it is scratch.</summary>
    public static bool IsDue(WritebackNeed need, TimeSpan writtenAt, in CacheClock now) =>
        need == WritebackNeed.Start || (need == WritebackNeed.Keep && now.Time - writtenAt > OldAfter);

    public bool IsDue(WritebackNeed need, in CacheClock now) =>
        file.Chunks.OldestDirty?.Value.Chunk is Chunk oldest && !file.IsInUse(now.Time)
        && (IsDue(need, oldest.Time, now) || (_hasStarted && need != WritebackNeed.None));

    /// <summary>For an open file. Returns the bytes whose writeback it started.</summary>
    public long Flush(WritebackNeed need, in CacheClock now)
    {
        double catchUp = need == WritebackNeed.Start ? HurriedCatchUp : SteadyCatchUp;
        long earnedBytes = Math.Max(file.ChunkBytes, (long)(catchUp * _arrived.Rise(file.ArrivedBytes)));
        _budgetBytes = Math.Min(0, _budgetBytes) + Math.Min(earnedBytes, now.CapacityBytes / PartsOfCachePerLook);
        long largeBytes = Math.Clamp(now.CapacityBytes / 16, StreamedFile.MinBytes, 64 * Units.MiB);
        if (!IsDue(need, now) || !(_hasStarted |= file.Chunks.DirtyCount * file.ChunkBytes >= largeBytes))
        {
            NoteKernelWriteback(now);
            return 0;
        }

        long startedBytes = FlushOldest(_budgetBytes, now);
        _budgetBytes -= startedBytes;
        return startedBytes;
    }

    public long FlushOldest(long budgetBytes, in CacheClock now)
    {
        long startedBytes = 0;
        for (var node = file.Chunks.OldestDirty; node is not null && startedBytes < budgetBytes;)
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

        return startedBytes;
    }

    /// <summary>What the kernel or the writer has written back by itself can be dropped too.</summary>
    public void NoteKernelWriteback(in CacheClock now)
    {
        while (file.Chunks.OldestDirty?.Value is (long index, Chunk chunk))
        {
            (long offset, long bytes) = (index * file.ChunkBytes, file.BytesOf(index));
            bool? isClean = file.Handle?.IsClean(offset + bytes - 1, 1);
            if (!(isClean == true ? file.Handle?.IsClean(offset, bytes) == true : isClean is null
                && IsSurelyClean(chunk.Time, chunk.InflowBytes, now)))
            {
                return;
            }

            // A guess is checked when the chunk is dropped, as a flush is.
            file.Chunks.Set(index, chunk with { State = isClean is null ? ChunkState.Flushed : ChunkState.Clean }, now);
        }
    }
}
