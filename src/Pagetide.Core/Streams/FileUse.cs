namespace Pagetide.Core.Streams;

/// <summary>
/// One use of a file, from an open to the next open or rewind. Its extents are dropped only while no other use has
/// followed, since data that is read again is left to the kernel.
/// </summary>
internal sealed class FileUse(FileName name, IoProcess process, PoolDirective start)
{
    /// <summary>Each drop that meets a mapped or pinned page interrupts every CPU, so it is not tried often.</summary>
    private const int MaxFailedDrops = 2;

    private int _failedDrops;

    public FileName Name => name;

    public IoProcess Process => process;

    public PoolId Pool { get; } = start.Pool;

    public long StartInflowBytes { get; } = start.InflowBytes;

    public long StartDueBytes { get; } = start.NewDueBytes;

    /// <summary>It came within a turnover of the last use, so what it passes may have been cached all along.</summary>
    public bool IsRepeat { get; init; }

    /// <summary>The pool's inflow when it was last seen to go on, or was dropped from.</summary>
    public long SeenInflowBytes { get; private set; } = start.InflowBytes;

    public long DroppedBytes { get; private set; }

    /// <summary>Something has been made of it, so another open is a second use.</summary>
    public bool HasExtents { get; private set; }

    /// <summary>Of a file that is swept. It is handed on from use to use.</summary>
    public DroppedRanges? Ghosts { get; set; }

    /// <summary>Nothing more is dropped for it.</summary>
    public bool IsOver { get; private set; }

    public void NoteExtent(in PoolDirective directive) => (HasExtents, SeenInflowBytes) = (true, directive.InflowBytes);

    public void NoteDrop(in Dropped dropped, in PoolDirective directive)
    {
        (DroppedBytes, SeenInflowBytes) = (DroppedBytes + dropped.Bytes, directive.InflowBytes);
        _failedDrops = dropped.WasRefused ? _failedDrops + 1 : 0;
        IsOver |= _failedDrops > MaxFailedDrops;
    }

    public void End() => IsOver = true;
}
