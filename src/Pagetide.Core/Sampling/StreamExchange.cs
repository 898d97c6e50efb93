namespace Pagetide.Core.Sampling;

/// <summary>
/// What the control thread and the files backend tell each other about a pool. Each value stands alone.
/// </summary>
internal sealed class StreamExchange
{
    private long _arrivedBytes;
    private long _droppedBytes;
    private long _missedBytes;

    /// <summary>
    /// A file larger than this cannot be read from cache a second time. Zero until the pool is sampled.
    /// </summary>
    public long CapacityBytes { get; set; }

    /// <summary>No kernel backend can aim at the pool, so every stream is worth following.</summary>
    public bool FilesOnly { get; set; }

    public bool DropBehind { get; set; }

    public WritebackNeed Writeback { get; set; }

    /// <summary>Cache that followed streams were seen to bring in.</summary>
    public long ArrivedBytes => Volatile.Read(ref _arrivedBytes);

    public long DroppedBytes => Volatile.Read(ref _droppedBytes);

    /// <summary>Dropped data that was read again. The kernel counts no refault after fadvise.</summary>
    public long MissedBytes => Volatile.Read(ref _missedBytes);

    public void AddArrived(long bytes) => Interlocked.Add(ref _arrivedBytes, bytes);

    public void AddDropped(long bytes) => Interlocked.Add(ref _droppedBytes, bytes);

    public void AddMissed(long bytes) => Interlocked.Add(ref _missedBytes, bytes);
}

internal enum WritebackNeed
{
    /// <summary>There is room, or the disk has all that it can take.</summary>
    None,

    /// <summary>Room is short: go on with the streams that are being written back, and take up old ones.</summary>
    Keep,

    /// <summary>
    /// Dirty pages are nearing the level at which the kernel's flushers start: take up young streams too.
    /// </summary>
    Start,
}
