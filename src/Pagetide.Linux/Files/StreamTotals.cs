using Pagetide.Core.Streams;

namespace Pagetide.Linux.Files;

/// <summary>What all lanes share with the control thread.</summary>
internal sealed class StreamTotals(Action onSliceEnded)
{
    /// <summary>A terabyte in 32 MiB chunks, and about 4 MiB of records.</summary>
    public const int MostChunks = 32768;

    private long _droppedBytes;
    private long _writebackBytes;

    public ChunkAllowance Chunks { get; } = new(MostChunks);

    /// <summary>All that file I/O has brought into the cache: the clock by which cached data ages.</summary>
    public long InflowBytes { get; set; }

    public long DroppedBytes => Volatile.Read(ref _droppedBytes);

    public long WritebackBytes => Volatile.Read(ref _writebackBytes);

    public void AddDropped(long bytes) => Interlocked.Add(ref _droppedBytes, bytes);

    public void AddWriteback(long bytes) => Interlocked.Add(ref _writebackBytes, bytes);

    public void OnSliceEnded() => onSliceEnded();
}
