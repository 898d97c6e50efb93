namespace Pagetide.Core.Streams;

internal enum ChunkState : byte
{
    Clean,
    Dirty,

    /// <summary>Its writeback has been started.</summary>
    Flushed,

    /// <summary>Remembered only to notice if it comes back.</summary>
    Dropped,
}

internal readonly record struct Chunk(ChunkState State, bool WasPassed, TimeSpan Time, long InflowBytes)
{
    /// <summary>It was last passed by a writer, so its first reading is no return.</summary>
    public bool WasWritten { get; init; }
}

/// <summary>How many chunks the files of one mount together may still record.</summary>
internal sealed class ChunkAllowance(int chunks)
{
    public int Left { get; set; } = chunks;
}

/// <summary>The chunks that a stream has brought into the cache, queued from oldest to newest in each state.</summary>
internal sealed class ChunkTable(ChunkAllowance allowance)
{
    public const int MaxChunks = 4096;

    private readonly Dictionary<long, LinkedListNode<(long Index, Chunk Chunk)>> _chunks = [];
    private readonly LinkedList<(long Index, Chunk Chunk)> _cached = [];
    private readonly LinkedList<(long Index, Chunk Chunk)> _dirty = [];
    private readonly LinkedList<(long Index, Chunk Chunk)> _dropped = [];

    /// <summary>The oldest chunk that is clean or flushed.</summary>
    public LinkedListNode<(long Index, Chunk Chunk)>? OldestCached => _cached.First;

    public LinkedListNode<(long Index, Chunk Chunk)>? OldestDirty => _dirty.First;

    public LinkedListNode<(long Index, Chunk Chunk)>? OldestDropped => _dropped.First;

    public int DirtyCount => _dirty.Count;

    /// <summary>Clean, flushed or dirty.</summary>
    public int CachedCount => _cached.Count + _dirty.Count;

    public bool IsEmpty => _chunks.Count == 0;

    public Chunk? this[long index] => _chunks.TryGetValue(index, out var node) ? node.Value.Chunk : null;

    /// <summary>Makes the chunk the newest of its state. A full table forgets its oldest.</summary>
    public void Set(long index, Chunk chunk, in CacheClock now)
    {
        var node = Unlink(index) ?? Recycle(now);
        if (node is not null)
        {
            node.Value = (index, chunk);
            _chunks[index] = node;
            QueueOf(chunk.State).AddLast(node);
        }
    }

    public void Forget(long index)
    {
        if (Unlink(index) is not null)
        {
            allowance.Left++;
        }
    }

    public void Clear()
    {
        allowance.Left += _chunks.Count;
        _chunks.Clear();
        _chunks.TrimExcess();
        _cached.Clear();
        _dirty.Clear();
        _dropped.Clear();
    }

    private LinkedList<(long Index, Chunk Chunk)> QueueOf(ChunkState state) => state switch
    {
        ChunkState.Dirty => _dirty,
        ChunkState.Dropped => _dropped,
        _ => _cached,
    };

    private LinkedListNode<(long Index, Chunk Chunk)>? Unlink(long index)
    {
        _chunks.Remove(index, out var node);
        node?.List?.Remove(node);
        return node;
    }

    private LinkedListNode<(long Index, Chunk Chunk)>? Recycle(in CacheClock now)
    {
        bool isFull = _chunks.Count >= MaxChunks || allowance.Left <= 0;
        if (_dropped.First is { } dropped && (isFull || !now.WouldStillCache(dropped.Value.Chunk.InflowBytes)))
        {
            return Unlink(dropped.Value.Index);
        }

        if (isFull)
        {
            return (_cached.First ?? _dirty.First) is { } oldest ? Unlink(oldest.Value.Index) : null;
        }

        allowance.Left--;
        return new(default);
    }
}
