namespace Pagetide.Core.Streams;

/// <summary>A file in a watched directory.</summary>
internal readonly record struct WatchedName(int Directory, string Name);

/// <summary>
/// Small files that have been read and closed, oldest first. One that is read again soon is left alone.
/// </summary>
internal sealed class ClosedFiles
{
    /// <summary>For each tree. Older files are forgotten, and left to the kernel.</summary>
    public const int MostFiles = 16384;

    /// <summary>A file is offered only after this long, so that a second reader has time to show itself.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(50);

    private readonly Queue<(WatchedName File, TimeSpan Time)> _waiting = [];

    // Files are remembered by hash: a collision only spares a file.
    private readonly Dictionary<int, (long InflowBytes, long DroppedBytes, bool IsReread)> _history = [];
    private readonly Queue<int> _historyOrder = [];

    /// <summary>Returns the bytes that this read missed in the cache because they had been dropped.</summary>
    public long Add(WatchedName file, in Moment now)
    {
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
            _waiting.Enqueue((file, now.Time));
        }

        if (_waiting.Count > MostFiles)
        {
            _waiting.Dequeue();
        }

        if (_historyOrder.Count > 2 * MostFiles)
        {
            _history.Remove(_historyOrder.Dequeue());
        }

        return isReread ? last.DroppedBytes : 0;
    }

    public void NoteDropped(WatchedName file, long bytes)
    {
        if (_history.TryGetValue(file.GetHashCode(), out var last))
        {
            _history[file.GetHashCode()] = last with { DroppedBytes = bytes };
        }
    }

    public Offer? Peek(TimeSpan now)
    {
        while (_waiting.TryPeek(out var oldest) && _history.GetValueOrDefault(oldest.File.GetHashCode()).IsReread)
        {
            _waiting.Dequeue();
        }

        return _waiting.TryPeek(out var next) && now - next.Time >= Grace ? new(next.Time, IsSpent: false) : null;
    }

    public WatchedName? Take(TimeSpan now) => Peek(now) is null ? null : _waiting.Dequeue().File;
}
