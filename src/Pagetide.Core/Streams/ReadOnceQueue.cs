namespace Pagetide.Core.Streams;

/// <summary>Drops what has been read under <c>read-once</c> at once, or as soon as it has reached the disk.</summary>
internal sealed class ReadOnceQueue(FileOpener opener, MountSummary summary)
{
    private const int MaxOpensPerStep = 1024;
    private const int MaxTries = 3;

    /// <summary>mincore looks at this many pieces in about the time that dropping one takes.</summary>
    private const int PiecesPerLook = 8;

    private static readonly TimeSpan WritebackTime = TimeSpan.FromMilliseconds(500);

    private readonly PriorityQueue<(FileUse File, ByteRange Range, int Tries), TimeSpan> _ranges = new();

    public bool IsEmpty => _ranges.Count == 0;

    public void Add(FileUse file, ByteRange range, TimeSpan notBefore, int tries = 0)
    {
        if (!range.IsEmpty && _ranges.Count < WorkerLimits.MaxExtents)
        {
            _ranges.Enqueue((file, range, tries), notBefore);
        }
    }

    public void Serve(long pieceBytes, TimeSpan now)
    {
        Opening opening = Opening.Done;
        for (int opens = 0; opens < MaxOpensPerStep && opening != Opening.Later; opens++)
        {
            if (!_ranges.TryPeek(out var next, out TimeSpan notBefore) || notBefore > now)
            {
                return;
            }

            _ranges.Dequeue();
            ByteRange rest = default;
            opening = opener.Open(next.File, now, file => rest = Drop(file, next, pieceBytes, now));
            Add(next.File, opening == Opening.Later ? next.Range : rest, notBefore, next.Tries);
        }
    }

    public void Clear() => _ranges.Clear();

    /// <summary>Returns the rest of the range.</summary>
    private ByteRange Drop(
        IFileHandle file, (FileUse File, ByteRange Range, int Tries) next, long pieceBytes, TimeSpan now)
    {
        // Most of a large file has gone by the time that it is closed.
        ByteRange range = next.Range.Take(file.State.SizeBytes - next.Range.Start);
        if (range.IsEmpty
            || (range.Bytes > pieceBytes && file.CachedBytes(range.Take(PiecesPerLook * pieceBytes)) == 0))
        {
            return range.Skip(PiecesPerLook * pieceBytes);
        }

        ByteRange piece = range.Take(pieceBytes);
        Dropped dropped = Dropped.From(file, piece);
        long againBytes = (next.File.Ghosts ??= new()).Add(next.File, piece, dropped, file.State, now);

        // Where the kernel does not show what is cached, the sweep at a close covers all that went before.
        bool isSweep = next.Range.End >= file.State.SizeBytes + pieceBytes && file.CachedBytes(new(0, 1)) is null;
        summary.Count(
            new(DroppedBytes: isSweep ? dropped.Bytes - againBytes : dropped.Bytes,
                RereadOnceBytes: isSweep ? 0 : againBytes),
            next.File.Process.Accounts);
        if (!dropped.IsGone && file.State.MayBeDirty && next.Tries < MaxTries)
        {
            file.StartWriteback(piece);
            Add(next.File, piece, now + (WritebackTime * (1 << next.Tries)), next.Tries + 1);
        }

        return dropped.WasRefused && !file.State.MayBeDirty ? default : range.Skip(pieceBytes);
    }
}
