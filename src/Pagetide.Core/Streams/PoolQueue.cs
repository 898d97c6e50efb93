namespace Pagetide.Core.Streams;

/// <summary>
/// What has come into one pool from one mount, oldest first. An extent goes only once it is about to be the pool's
/// oldest data, so older cache that pagetide never saw is evicted first, by the kernel.
/// </summary>
internal sealed class PoolQueue(FileOpener opener, MountSummary summary)
{
    private readonly PriorityQueue<Extent, long> _cached = new();
    private readonly Queue<Extent> _dirty = [];
    private long _serial;
    private long _dropBytes;
    private long _writebackBytes;
    private long _lateBytes;
    private bool _waitsForKernel;

    public bool IsEmpty => _cached.Count == 0 && _dirty.Count == 0;

    public void Add(in Extent extent)
    {
        if (_cached.Count < WorkerLimits.MaxExtents)
        {
            _cached.Enqueue(extent, extent.FirstDueBytes);
        }
    }

    /// <summary>The oldest output makes way: the kernel has had most time to write it.</summary>
    public void AddOutput(in Extent extent)
    {
        _dirty.Enqueue(extent);
        if (_dirty.Count > WorkerLimits.MaxExtents)
        {
            _dirty.Dequeue();
        }
    }

    public void Serve(in PoolDirective pool, long serial, long pieceBytes, TimeSpan now)
    {
        if (serial != _serial)
        {
            (_serial, _dropBytes, _writebackBytes) = (serial, pool.DropBytes, pool.WritebackBytes);
            _waitsForKernel |= pool.IsKernelEvicting;
        }

        int opensLeft = WorkerLimits.MaxOpensPerStep;
        while (opensLeft-- > 0 && TryDropOldest(pool, pieceBytes, now))
        {
        }

        while (opensLeft-- > 0 && _writebackBytes > 0 && TryWriteOldest(now))
        {
        }
    }

    private bool TryDropOldest(PoolDirective pool, long pieceBytes, TimeSpan now)
    {
        // What is past due has been evicted by the kernel.
        while (_cached.TryPeek(out Extent first, out _) && (first.File.IsOver || first.LastDueBytes < pool.ClockBytes))
        {
            _cached.Dequeue();
        }

        // The kernel finishes the older data first. Else that would stay for good, and take the headroom's place.
        if (_dropBytes <= 0 || !_cached.TryPeek(out Extent oldest, out long dueBytes)
            || dueBytes > pool.ClockBytes + _lateBytes + (_waitsForKernel ? 0 : pool.ShortBytes))
        {
            return false;
        }

        Extent rest = default;
        _waitsForKernel = false;
        _cached.Dequeue();
        Opening opening = opener.Open(oldest.File, now, file =>
        {
            (Extent piece, rest) = oldest.In(file.State).Split(pieceBytes);
            Dropped dropped = Dropped.From(file, piece.Range);
            oldest.File.NoteDrop(dropped, pool);
            summary.Count(new(DroppedBytes: dropped.Bytes), oldest.File.Process);
            summary.CountAged(pool.Pool, dropped.Bytes);
            _dropBytes -= dropped.Bytes;

            // The kernel has come further than the clock says.
            bool wasEvicted = dropped is { Bytes: 0, IsGone: true } && !piece.Range.IsEmpty && pool.IsKernelEvicting;
            long lateBytes = wasEvicted ? piece.LastDueBytes - pool.ClockBytes : 0;
            _lateBytes = Math.Min(Math.Max(_lateBytes, lateBytes), pool.CapacityBytes / 4);
        });
        if ((opening == Opening.Later ? oldest : rest) is { Range.IsEmpty: false } left)
        {
            _cached.Enqueue(left, left.FirstDueBytes);
        }

        return opening != Opening.Later;
    }

    private bool TryWriteOldest(TimeSpan now)
    {
        if (!_dirty.TryPeek(out Extent oldest) || opener.Open(oldest.File, now, Write) == Opening.Later)
        {
            return false;
        }

        _dirty.Dequeue();
        return true;

        // A deleted file is scratch: its dirty pages may never need writing.
        void Write(IFileHandle file)
        {
            ByteRange range = oldest.Range.Take(file.State.SizeBytes - oldest.Range.Start);
            if (!range.IsEmpty && file.State is { IsDeleted: false, MayBeDirty: true } && file.IsClean(range) != true)
            {
                file.StartWriteback(range);
                summary.Count(new(WritebackBytes: range.Bytes), oldest.File.Process);
                _writebackBytes -= range.Bytes;
            }
        }
    }
}
