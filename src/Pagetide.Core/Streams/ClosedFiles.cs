namespace Pagetide.Core.Streams;

/// <summary>A file that has been closed, with the cache's clock at the close before its own, and at its own.</summary>
internal readonly record struct ClosedFile(WatchedName File, TimeSpan Time, long InflowBytesBefore, long InflowBytes)
{
    /// <summary>It was open for writing, so it may be dirty.</summary>
    public bool IsOutput { get; init; }

    /// <summary>What had been dropped of it, if that would otherwise still have been cached at this close.</summary>
    public long DroppedBytes { get; init; }

    /// <summary>It has had its turn in a pass over more files than fit, so the others are needed before it.</summary>
    public bool HasHadTurn { get; init; }

    public TimeSpan? FlushedAt { get; init; }
}

/// <summary>Small files that have been closed, oldest first. One that is read again soon is left alone.</summary>
internal sealed class ClosedFiles(long inflowBytesAtStart)
{
    /// <summary>In each queue of a tree. Older files are forgotten, and left to the kernel.</summary>
    public const int MaxFiles = 16384;

    /// <summary>In a set that cannot fit, this part of the cache is kept ready to drop.</summary>
    private const int ReserveDivisor = 32;

    /// <summary>A file may be dropped only after this long, so that a second reader has time to show itself.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(50);

    private readonly Queue<ClosedFile> _read = [];
    private readonly Queue<ClosedFile> _hadTurn = [];
    private readonly Queue<ClosedFile> _written = [];
    private readonly Queue<ClosedFile> _flushed = [];

    // Files are remembered by hash: a collision only spares a file.
    private readonly Dictionary<int, History> _history = [];
    private readonly Queue<int> _historyOrder = [];

    private (TimeSpan Time, long InflowBytes) _latestClose = (TimeSpan.MinValue, inflowBytesAtStart);
    private long _inflowBytesBefore;
    private long _closeCount;
    private long _latestDroppedBytes;
    private long _explainedInflowBytes = inflowBytesAtStart;

    public ClosedFile? OldestWritten => _written.TryPeek(out ClosedFile oldest) ? oldest : null;

    /// <summary>
    /// Whether it was last used more than a cache's worth of data ago. False for a new file. Once part of a set stays
    /// cached, a pass brings in less than that, so the files that it finds cached count too.
    /// </summary>
    public bool IsLate(WatchedName file, in CacheClock now) =>
        _history.TryGetValue(file.GetHashCode(), out History last) && last.WasRead
        && (!now.WouldStillCache(last.InflowBytes) || IsLateInPass(last, last.DroppedBytes, now));

    /// <summary>Returns the bytes that this read missed in the cache because they had been dropped.</summary>
    public long Add(WatchedName file, in CacheClock now, bool isOutput = false)
    {
        // Files that one look finds closed share their beginning.
        if (now.Time != _latestClose.Time)
        {
            (_inflowBytesBefore, _latestClose) = (_latestClose.InflowBytes, (now.Time, now.InflowBytes));
        }

        int hash = file.GetHashCode();
        if (!_history.TryGetValue(hash, out History last))
        {
            _historyOrder.Enqueue(hash);
        }

        // In a set that cannot fit, the files that happen to be cached stay, and those read from disk go again.
        // That costs fewer reads than the kernel's own order, which evicts each file shortly before its turn.
        bool isReturn = now.WouldStillCache(last.InflowBytes) && !(now.IsSetTooLarge && last.DroppedBytes > 0);
        bool isReread = isReturn && (isOutput ? last.IsReread : last.WasRead && !IsNeededInReserve(last, now));
        bool isQueued = !isReread && !last.IsPendingOutput;
        bool isPendingOutput = last.IsPendingOutput || (isQueued && isOutput);
        _history[hash] = new(now.InflowBytes, ++_closeCount, 0, !isOutput || last.WasRead, isReread, isPendingOutput);
        if (isQueued)
        {
            bool hasHadTurn = !isOutput && last.WasRead && now.IsSetTooLarge;
            Queue<ClosedFile> queue = isOutput ? _written : hasHadTurn ? _hadTurn : _read;
            Enqueue(queue, new(file, now.Time, _inflowBytesBefore, now.InflowBytes)
            {
                IsOutput = isOutput,
                HasHadTurn = hasHadTurn,
                DroppedBytes = isReturn && isOutput ? last.DroppedBytes : 0,
            });
        }

        if (_historyOrder.Count > 2 * MaxFiles)
        {
            _history.Remove(_historyOrder.Dequeue());
        }

        return isReturn && !isOutput ? last.DroppedBytes : 0;
    }

    /// <summary>
    /// Sets the file against what has come into the cache. If too little came before its close, or since its open,
    /// it was cached already. Neither span can be closed at both ends, because the cache's clock moves in steps.
    /// </summary>
    public bool TryExplainInflow(in ClosedFile file, long cachedBytes, in CacheClock now)
    {
        // What is taken out of order cannot be set against a running total.
        bool isInOrder = !file.IsOutput && !file.HasHadTurn;
        long bytes = isInOrder ? Math.Min(cachedBytes, file.InflowBytes - _explainedInflowBytes) : cachedBytes;
        bool wasBroughtIn = Math.Min(bytes, now.InflowBytes - file.InflowBytesBefore) >= cachedBytes / 2;
        _explainedInflowBytes += wasBroughtIn && isInOrder ? bytes : 0;
        return wasBroughtIn;
    }

    /// <summary>Says what became of a file that was taken.</summary>
    public void NoteDone(WatchedName file, long droppedBytes, bool isReread = false)
    {
        _latestDroppedBytes = droppedBytes > 0 ? droppedBytes : _latestDroppedBytes;
        if (_history.TryGetValue(file.GetHashCode(), out History last))
        {
            _history[file.GetHashCode()] =
                last with { DroppedBytes = droppedBytes, IsReread = isReread, IsPendingOutput = false };
        }
    }

    public ClosedFile TakeWritten() => _written.Dequeue();

    /// <summary>Its writeback is under way, or is taken to be over.</summary>
    public void AddFlushed(ClosedFile file, TimeSpan flushedAt) =>
        Enqueue(_flushed, file with { FlushedAt = flushedAt });

    public DropCandidate? Peek(TimeSpan now) => Next(now) is Queue<ClosedFile> queue
        ? new(queue.Peek().Time, queue == _flushed ? DropRank.Spent : DropRank.Streamed)
        : null;

    public ClosedFile? Take(TimeSpan now) => Next(now)?.Dequeue();

    /// <summary>
    /// Dropping only what is read from disk never wins back headroom that a job has taken. So some files that are
    /// found cached may go too, if more than a cache's worth was read since their last turn.
    /// </summary>
    private bool IsNeededInReserve(in History last, in CacheClock now) =>
        IsLateInPass(last, _latestDroppedBytes, now)
        && _hadTurn.Count * _latestDroppedBytes < now.CapacityBytes / ReserveDivisor;

    /// <summary>In a set that cannot fit, the files closed since its last turn would fill the cache.</summary>
    private bool IsLateInPass(in History last, long bytesPerFile, in CacheClock now) =>
        now.IsSetTooLarge && (_closeCount - last.CloseCount) * bytesPerFile > now.CapacityBytes;

    private Queue<ClosedFile>? Next(TimeSpan now)
    {
        return _flushed.TryPeek(out ClosedFile output) && now - output.FlushedAt >= StreamFlusher.WritebackTime
            ? _flushed
            : HasInputToDrop(_hadTurn, now) ? _hadTurn
            : HasInputToDrop(_read, now) ? _read
            : null;
    }

    private bool HasInputToDrop(Queue<ClosedFile> queue, TimeSpan now)
    {
        while (queue.TryPeek(out ClosedFile oldest) && _history.GetValueOrDefault(oldest.File.GetHashCode()).IsReread)
        {
            queue.Dequeue();
        }

        return queue.TryPeek(out ClosedFile input) && now - input.Time >= Grace;
    }

    private void Enqueue(Queue<ClosedFile> queue, ClosedFile file)
    {
        queue.Enqueue(file);
        if (queue.Count > MaxFiles)
        {
            NoteDone(queue.Dequeue().File, droppedBytes: 0);
        }
    }

    private readonly record struct History(
        long InflowBytes, long CloseCount, long DroppedBytes, bool WasRead, bool IsReread, bool IsPendingOutput);
}
