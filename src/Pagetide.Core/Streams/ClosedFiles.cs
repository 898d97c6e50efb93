namespace Pagetide.Core.Streams;

/// <summary>A file that has been read, with the cache's clock at the close before its own, and at its own.</summary>
internal readonly record struct ClosedFile(WatchedName File, TimeSpan Time, long InflowBytesBefore, long InflowBytes);

/// <summary>
/// Small files that have been read and closed, oldest first. One that is read again soon is left alone.
/// </summary>
internal sealed class ClosedFiles(long inflowBytesAtStart)
{
    /// <summary>For each tree. Older files are forgotten, and left to the kernel.</summary>
    public const int MaxFiles = 16384;

    /// <summary>A file may be dropped only after this long, so that a second reader has time to show itself.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(50);

    private readonly Queue<ClosedFile> _waiting = [];

    // Files are remembered by hash: a collision only spares a file.
    private readonly Dictionary<int, (long InflowBytes, long DroppedBytes, bool IsReread)> _history = [];
    private readonly Queue<int> _historyOrder = [];

    private (TimeSpan Time, long InflowBytes) _latestClose = (TimeSpan.MinValue, inflowBytesAtStart);
    private long _inflowBytesBefore;
    private long _explainedInflowBytes = inflowBytesAtStart;

    /// <summary>Returns the bytes that this read missed in the cache because they had been dropped.</summary>
    public long Add(WatchedName file, in CacheClock now)
    {
        // Files that one look finds closed share their beginning.
        if (now.Time != _latestClose.Time)
        {
            (_inflowBytesBefore, _latestClose) = (_latestClose.InflowBytes, (now.Time, now.InflowBytes));
        }

        int hash = file.GetHashCode();
        bool isKnown = _history.TryGetValue(hash, out var last);
        bool isReread = isKnown && now.WouldStillCache(last.InflowBytes);
        _history[hash] = (now.InflowBytes, DroppedBytes: 0, isReread);
        if (!isKnown)
        {
            _historyOrder.Enqueue(hash);
        }

        if (!isReread)
        {
            _waiting.Enqueue(new(file, now.Time, _inflowBytesBefore, now.InflowBytes));
        }

        if (_waiting.Count > MaxFiles)
        {
            _waiting.Dequeue();
        }

        if (_historyOrder.Count > 2 * MaxFiles)
        {
            _history.Remove(_historyOrder.Dequeue());
        }

        return isReread ? last.DroppedBytes : 0;
    }

    /// <summary>
    /// Sets the file against what has come into the cache. If too little came before its close, or since its open,
    /// it was cached already. Neither span can be closed at both ends, because the cache's clock moves in steps.
    /// </summary>
    public bool TryExplainInflow(in ClosedFile file, long sizeBytes, in CacheClock now)
    {
        long bytes = Math.Min(sizeBytes, file.InflowBytes - _explainedInflowBytes);
        bool wasBroughtIn = Math.Min(bytes, now.InflowBytes - file.InflowBytesBefore) >= sizeBytes / 2;
        _explainedInflowBytes += wasBroughtIn ? bytes : 0;
        return wasBroughtIn;
    }

    public void NoteDropped(WatchedName file, long bytes)
    {
        if (_history.TryGetValue(file.GetHashCode(), out var last))
        {
            _history[file.GetHashCode()] = last with { DroppedBytes = bytes };
        }
    }

    public DropCandidate? Peek(TimeSpan now)
    {
        while (_waiting.TryPeek(out var oldest) && _history.GetValueOrDefault(oldest.File.GetHashCode()).IsReread)
        {
            _waiting.Dequeue();
        }

        return _waiting.TryPeek(out var next) && now - next.Time >= Grace ? new(next.Time, IsSpent: false) : null;
    }

    public ClosedFile? Take(TimeSpan now) => Peek(now) is null ? null : _waiting.Dequeue();
}
