namespace Pagetide.Core.Streams;

/// <param name="WasAbsent">It was seen not to be cached before the stream came.</param>
/// <param name="EarlierBytes">What the stream had brought in before it.</param>
internal readonly record struct Arrival(Extent Extent, bool WasAbsent, long EarlierBytes);

/// <summary>
/// A point that moves forwards through a file: a descriptor's position, or the end of a cached run. It tells what
/// the stream there has brought in from what was cached before it came.
/// </summary>
internal sealed class Cursor(long position, long folioBytes, TimeSpan now)
{
    /// <summary>The newest pages may still sit in the reader's own LRU batch, where a drop drains every CPU.</summary>
    private const long MinBehindBytes = Units.MiB;

    /// <summary>Beyond the reach of readahead, which newer kernels let run to twice 8 MiB.</summary>
    private const long LookAheadBytes = 64 * Units.MiB;

    /// <summary>Assumed until it is measured, which it never is where the kernel does not show the cache.</summary>
    private const long UnseenReadaheadBytes = 16 * Units.MiB;

    private const long LeadBytes = 32 * Units.MiB;
    private const double LeadSeconds = 0.1;

    private const int MaxCachedRanges = 256;

    /// <summary>A slow reader's run grows only with each window of readahead.</summary>
    private static readonly TimeSpan MovingFor = TimeSpan.FromSeconds(1);

    private readonly List<ByteRange> _cachedBefore = [];
    private ByteRange _probed;
    private long _earlierBytes;
    private long _unexplainedBytes;
    private long _othersBytes;
    private long _strideBytes;
    private long? _readaheadBytes;
    private long? _inflowBytes;
    private long _allowanceBytes = LeadBytes;
    private long? _dueBytes;
    private (long Offset, TimeSpan? GrownAt)? _approach;
    private double _bytesPerSecond;

    public long Position { get; private set; } = position;

    /// <summary>Up to where its data has been handed over.</summary>
    public long TakenTo { get; private set; } = position & -folioBytes;

    /// <summary>When it last moved, or else was found.</summary>
    public TimeSpan MovedAt { get; private set; } = now;

    public bool HasMoved => _bytesPerSecond > 0;

    /// <summary>Since it was found.</summary>
    public long BroughtInBytes { get; private set; }

    /// <summary>The stretch that it may have passed between the last look and a close.</summary>
    public long UnseenBytes => (2 * _strideBytes) + folioBytes;

    /// <summary>A position is read later than the pool's growth, and may be ahead of it by this much.</summary>
    public static long LeadOver(in PoolDirective pool) => LeadBytes + (long)(LeadSeconds * pool.BytesPerSecond);

    public bool IsMoving(TimeSpan now) => HasMoved && now - MovedAt < MovingFor;

    /// <summary>A step back this short is a library's buffering, not a second reading.</summary>
    public bool IsRewoundAt(long next) => next < Position - MinBehindBytes;

    /// <summary>How long it takes to cover that much, at the speed of its latest move.</summary>
    public TimeSpan TimeFor(long bytes) => TimeSpan.FromSeconds(Math.Min(60, bytes / Math.Max(1, _bytesPerSecond)));

    /// <param name="earlierBytes">
    /// Growth that nothing accounts for. If that covers all before its first position, it began at the file's start.
    /// </param>
    public void MoveTo(long next, long earlierBytes, TimeSpan now)
    {
        if (next < Position && next != _approach?.Offset)
        {
            _approach = (next, _approach is null ? null : now);
        }

        if (next <= Position)
        {
            return;
        }

        _unexplainedBytes = HasMoved ? _unexplainedBytes : earlierBytes;
        if (!HasMoved && Position <= earlierBytes)
        {
            (_earlierBytes, TakenTo) = (TakenTo, 0);
        }

        _strideBytes = next - Position;
        _bytesPerSecond = _strideBytes / Math.Max(1e-6, (now - MovedAt).TotalSeconds);
        (Position, MovedAt) = (next, now);
    }

    /// <summary>A cached run counts only once it has come some way, but its data is as old as its start.</summary>
    public void NoteWaiting(in PoolDirective pool, TimeSpan now) =>
        _dueBytes = now - _approach?.GrownAt < MovingFor ? _dueBytes ?? pool.NewDueBytes : null;

    /// <summary>Whether it is about to run out of what <see cref="LookAhead"/> has seen.</summary>
    public bool NeedsLookAhead(long sizeBytes) =>
        _probed.End < Math.Min(sizeBytes, Position + LookAheadBytes + (2 * Math.Min(_strideBytes, Units.GiB)));

    /// <summary>Notes what is cached ahead of it, which is somebody else's.</summary>
    public void LookAhead(IFileHandle file)
    {
        LookBack(file);
        long nearest = (Position + (LookAheadBytes / 2)) & -folioBytes;
        long end = nearest + LookAheadBytes + ((2 * Math.Min(_strideBytes, Units.GiB)) & -folioBytes);
        ByteRange next = new(Math.Max(nearest, _probed.End), end);
        if (next.IsEmpty || _cachedBefore.Count >= MaxCachedRanges || file.CachedBytes(next) is not long cachedBytes)
        {
            return;
        }

        for (ByteRange rest = next; cachedBytes > 0 && !rest.IsEmpty; rest = rest.Skip(folioBytes))
        {
            if (file.CachedBytes(rest.Take(folioBytes)) != 0)
            {
                NoteCached(rest.Take(folioBytes));
            }
        }

        _probed = new(next.Start == _probed.End ? _probed.Start : next.Start, next.End);
        bool wasAbsentAhead = _probed.Start <= Position && _cachedBefore.Count == 0;
        _readaheadBytes = wasAbsentAhead ? file.CachedBytes(new(Position, nearest)) ?? 0 : 0;
    }

    /// <summary>All that it has passed before an offset since the last call, whoever brought it in.</summary>
    public ByteRange TakeAll(long before)
    {
        ByteRange passed = PassedBefore(before);
        TakenTo += passed.Bytes;
        return passed;
    }

    /// <summary>Adds what it has brought in before an offset, once there is enough of that for an extent.</summary>
    public void Take(FileUse use, long before, long leastBytes, in PoolDirective pool, List<Arrival> arrivals)
    {
        // What was not looked at counts only as far as the pool has grown: the rest was cached, or was a seek.
        long grownBytes = Math.Max(0, pool.InflowBytes - _inflowBytes ?? 0);
        _allowanceBytes = Math.Min(_allowanceBytes, leastBytes + LeadOver(pool)) + grownBytes + (grownBytes / 4);
        _inflowBytes = pool.InflowBytes;
        ByteRange passed = PassedBefore(before);
        if (passed.Bytes < leastBytes)
        {
            return;
        }

        (_allowanceBytes, long broughtBytes) = (_allowanceBytes + _earlierBytes, 0);

        // What has been read ahead is in the pool already, but is younger than this.
        long lastDueBytes = pool.NewDueBytes
            - (_readaheadBytes ?? Math.Min(UnseenReadaheadBytes, pool.CapacityBytes / 16));
        long firstDueBytes = Math.Min(lastDueBytes, _dueBytes ?? lastDueBytes - passed.Bytes);

        // What other streams brought in before it was found has aged its start too.
        double othersPerByte = Math.Max(0, (pool.BytesPerSecond / Math.Max(1, _bytesPerSecond)) - 1);
        firstDueBytes -= (long)Math.Min(_othersBytes, _earlierBytes * othersPerByte);
        for (Extent rest = new(use, passed, firstDueBytes, lastDueBytes); !rest.Range.IsEmpty;)
        {
            (long end, bool? wasCached) = StretchAt(rest.Range.Start);
            (Extent extent, rest) = rest.Split(Math.Min(end, passed.End) - rest.Range.Start);
            bool isBroughtIn = wasCached == false || (wasCached is null && extent.Range.Bytes <= _allowanceBytes);
            _allowanceBytes = wasCached == true ? _allowanceBytes : Math.Max(0, _allowanceBytes - extent.Range.Bytes);
            if (isBroughtIn)
            {
                broughtBytes += extent.Range.Bytes;
                arrivals.Add(new(extent, WasAbsent: wasCached == false, BroughtInBytes));
            }
        }

        _cachedBefore.RemoveAll(range => range.End <= passed.End);
        BroughtInBytes += Math.Max(0, broughtBytes - _earlierBytes);
        (TakenTo, _dueBytes, _earlierBytes, _unexplainedBytes) = (passed.End, lastDueBytes, 0, 0);
    }

    // Several streams explain the growth together, and each began where the cached run behind it starts.
    private void LookBack(IFileHandle file)
    {
        (long first, long mostBytes, _unexplainedBytes) = (TakenTo + _earlierBytes, _unexplainedBytes, 0);
        if (mostBytes == 0 || first == 0 || file.CachedBytes(new(0, 1)) is null)
        {
            return;
        }

        (long start, long step) = (first, folioBytes << (int)long.Log2(Math.Max(1, mostBytes / folioBytes)));
        for (; step >= folioBytes; step /= 2)
        {
            start -= step <= start && file.CachedBytes(new(start - step, start)) == step ? step : 0;
        }

        (TakenTo, _earlierBytes) = first - start < mostBytes - folioBytes ? (start, first - start) : (first, 0);
        _othersBytes = Math.Max(0, mostBytes - _earlierBytes - FrontFinder.ReadaheadBytes);
    }

    private ByteRange PassedBefore(long offset) => new(TakenTo, (offset - MinBehindBytes) & -folioBytes);

    /// <summary>
    /// Where what is known at an offset ends, and whether it was cached. Null if it was not looked at.
    /// </summary>
    private (long End, bool? WasCached) StretchAt(long offset)
    {
        ByteRange cached = _cachedBefore.Find(range => range.End > offset);
        long cachedFrom = cached.IsEmpty ? long.MaxValue : cached.Start;
        return offset >= cachedFrom ? (cached.End, true)
            : offset < _probed.Start ? (Math.Min(cachedFrom, _probed.Start), null)
            : offset < _probed.End ? (Math.Min(cachedFrom, _probed.End), false)
            : (long.MaxValue, null);
    }

    private void NoteCached(ByteRange range)
    {
        if (_cachedBefore is [.., ByteRange last] && last.End == range.Start)
        {
            _cachedBefore[^1] = last with { End = range.End };
        }
        else
        {
            _cachedBefore.Add(range);
        }
    }
}
