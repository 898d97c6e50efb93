using Pagetide.Core.Backends;
using Pagetide.Core.Streams;

namespace Pagetide.Linux.Files;

/// <summary>
/// Something that the files backend can drop from: a large file, or a tree of small ones. Its lane does all the
/// work; other threads only read its offer and hand it a slice.
/// </summary>
internal abstract class Source(Lane lane, Reader reader, StreamTotals totals)
{
    private readonly Lock _gate = new();
    private Offer? _offer;
    private Slice? _slice;

    public Lane Lane => lane;

    /// <summary>Whose pools the data lies in.</summary>
    public Reader Reader { get; protected set; } = reader;

    public Offer? Offer
    {
        get
        {
            lock (_gate)
            {
                return _offer;
            }
        }
    }

    /// <summary>Nothing is being read or written, so a newer source may take its place.</summary>
    public abstract bool IsIdle { get; }

    protected StreamTotals Totals => totals;

    public bool TryRequest(Slice slice) => Interlocked.CompareExchange(ref _slice, slice, null) is null;

    /// <summary>Ends the slice in hand, if any: it has been served, or the lane is too slow to wait for.</summary>
    public bool TryEndSlice()
    {
        Slice? slice = Interlocked.Exchange(ref _slice, null);
        slice?.End(Outcome.Done);
        return slice is not null;
    }

    /// <summary>Returns when to look again, or null to wait until woken.</summary>
    public TimeSpan? Turn(TimeSpan time)
    {
        Moment now = new(time, totals.InflowBytes, Reader.CapacityBytes);
        TimeSpan? wait = Watch(now);
        Slice? slice = Volatile.Read(ref _slice);
        if (slice is { IsOutdated: false })
        {
            Count(Drop(slice.Bytes, now));
        }

        Offer? offer = Reader.Membership.IsProtected ? null : Peek(now);
        lock (_gate)
        {
            _offer = offer;
        }

        if (slice is not null && TryEndSlice())
        {
            totals.OnSliceEnded();
        }

        return wait;
    }

    /// <summary>Gives up every descriptor and record.</summary>
    public abstract void Close();

    protected abstract TimeSpan? Watch(in Moment now);

    protected abstract Offer? Peek(in Moment now);

    /// <summary>Returns the bytes freed.</summary>
    protected abstract long Drop(long wantedBytes, in Moment now);

    protected void Count(long droppedBytes)
    {
        totals.AddDropped(droppedBytes);
        foreach (var pool in Reader.Pools)
        {
            pool.Streams.AddDropped(droppedBytes);
        }
    }
}
