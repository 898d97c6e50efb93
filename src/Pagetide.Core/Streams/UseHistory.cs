namespace Pagetide.Core.Streams;

/// <summary>
/// The latest use of each file on a mount. It is remembered for a turnover after its data was dropped, so this is
/// also the ghost list.
/// </summary>
internal sealed class UseHistory(MountSummary summary)
{
    private const int MaxFiles = 2 * WorkerLimits.MaxExtents;

    private readonly Dictionary<string, FileUse> _latest = [];
    private readonly Queue<string> _order = [];

    public FileUse? Find(FileName name) => _latest.GetValueOrDefault(name.Key);

    /// <summary>Somebody has opened or rewound the file. Whatever is queued of it leaves the queue.</summary>
    /// <param name="isRepeat">It is known to have just been used, whether or not that use was seen.</param>
    public FileUse Begin(FileName name, IoProcess process, in PoolDirective pool, bool isRepeat = false)
    {
        FileUse? last = Find(name);
        bool isRecent = last?.Pool == pool.Pool && pool.InflowBytes - last.SeenInflowBytes < pool.CapacityBytes;
        if (last is null)
        {
            _order.Enqueue(name.Key);
        }
        else if (isRecent)
        {
            summary.Count(new(MissedBytes: last.DroppedBytes), last.Process);
        }

        last?.End();
        isRepeat |= isRecent && last is { HasExtents: true } or { IsRepeat: true };
        FileUse use = _latest[name.Key] = new(name, process, pool) { IsRepeat = isRepeat, Ghosts = last?.Ghosts };
        if (_order.Count > MaxFiles && _latest.Remove(_order.Dequeue(), out FileUse? oldest))
        {
            oldest.End();
        }

        return use;
    }

    /// <summary>The name now stands for another file, or for none.</summary>
    public void Replace(FileName name)
    {
        if (Find(name) is FileUse last)
        {
            last.End();
            _latest[name.Key] = new(name, last.Process, default);
        }
    }

    /// <summary>Nothing shows any longer whether these files are read again.</summary>
    public void EndAll()
    {
        foreach (FileUse use in _latest.Values)
        {
            use.End();
        }

        _latest.Clear();
        _latest.TrimExcess();
        _order.Clear();
        _order.TrimExcess();
    }
}
