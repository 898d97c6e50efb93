namespace Pagetide.Core.Streams;

/// <summary>
/// Drops what the user has asked to have dropped, in the order in which it was used, and however often it was. Under
/// <c>read-once</c> that is all that a reader has passed. For a cap it is the job's files, as far as the excess needs.
/// </summary>
/// <param name="cap">The capped pool, or null for <c>read-once</c>.</param>
internal sealed class SweepQueue(PoolId? cap, FileOpener opener, FollowedFiles followed, MountSummary summary)
{
    private const int MaxTries = 3;

    /// <summary>Where nothing is cached, the looks grow up to this. mincore takes a millisecond for it.</summary>
    private const long MaxLookBytes = 512 * Units.MiB;

    private static readonly TimeSpan WritebackTime = TimeSpan.FromMilliseconds(500);

    private readonly PriorityQueue<Sweep, TimeSpan> _sweeps = new();
    private readonly HashSet<string> _wholeFiles = [];
    private long _serial;
    private long _dropBytes;

    public bool IsEmpty => _sweeps.Count == 0;

    public void Add(FileUse file, ByteRange range, TimeSpan now) => Add(new(file, range), now);

    /// <summary>A file that is queued already keeps its place.</summary>
    public void AddWhole(FileUse file, TimeSpan now)
    {
        if (_sweeps.Count < WorkerLimits.MaxExtents && _wholeFiles.Add(file.Name.Key))
        {
            Add(new(file, ByteRange.WholeFile, IsWhole: true), now);
        }
    }

    /// <param name="bytes">What the tick with that serial has asked for.</param>
    public void Serve(long bytes, long serial, long pieceBytes, TimeSpan now)
    {
        (_serial, _dropBytes) = (serial, serial == _serial && cap is not null ? _dropBytes : bytes);
        List<Sweep> stillOpen = [];
        List<(Sweep, TimeSpan)> deferred = [];
        for (int opens = 0; opens < WorkerLimits.MaxOpensPerStep && _dropBytes > 0
            && _sweeps.TryPeek(out Sweep sweep, out TimeSpan notBefore) && notBefore <= now; opens++)
        {
            _sweeps.Dequeue();
            (FollowedFile? open, Sweep rest) = (followed.Find(sweep.File.Name), sweep with { Range = default });

            // A reader's readahead stays.
            long end = sweep.IsWhole && open?.UsedUpTo(now) is long front ? front & -pieceBytes : sweep.Range.End;
            Opening opening = opener.Open(sweep.File, now, file => rest = Drop(file, sweep, end, pieceBytes, now));
            if (opening == Opening.Later)
            {
                deferred.Add((sweep, deferred.Count < WorkerLimits.MaxOpensPerStep / 2 ? notBefore : now));
            }
            else if (!rest.Range.IsEmpty)
            {
                _sweeps.Enqueue(rest, notBefore);
            }
            else if (sweep.IsWhole)
            {
                _wholeFiles.Remove(sweep.File.Name.Key);
                stillOpen.AddRange(opening == Opening.Done && open?.Holder is not null ? [sweep] : []);
            }
        }

        _sweeps.EnqueueRange(deferred);
        stillOpen.ForEach(sweep => AddWhole(sweep.File, now));
    }

    private void Add(in Sweep sweep, TimeSpan notBefore)
    {
        if (!sweep.Range.IsEmpty && _sweeps.Count < WorkerLimits.MaxExtents)
        {
            _sweeps.Enqueue(sweep, notBefore);
        }
    }

    /// <summary>Does one piece or one look, and returns the rest.</summary>
    private Sweep Drop(IFileHandle file, in Sweep sweep, long end, long pieceBytes, TimeSpan now)
    {
        // Most of a large file has gone by the time that it is swept.
        ByteRange range = new(sweep.Range.Start, Math.Min(end, file.State.SizeBytes));
        ByteRange look = range.Take(Math.Max(pieceBytes, sweep.LookBytes));
        if (range.IsEmpty || (range.Bytes > pieceBytes && file.CachedBytes(look) == 0))
        {
            return sweep with
            {
                Range = range.IsEmpty ? default : sweep.Range.Skip(look.Bytes),
                LookBytes = Math.Min(MaxLookBytes, 2 * look.Bytes),
            };
        }

        ByteRange piece = range.Take(pieceBytes);
        Dropped dropped = Dropped.From(file, piece);
        Count(file, sweep, piece, dropped, now);
        if (!dropped.IsGone && file.State.MayBeDirty && (cap is not null || sweep.Tries < MaxTries))
        {
            file.StartWriteback(piece);

            // A cap comes by an open file again in any case.
            bool isSweptAgain = sweep.IsWhole && followed.Find(sweep.File.Name)?.Holder is not null;
            Add(new(sweep.File, isSweptAgain ? default : piece, Tries: Math.Min(sweep.Tries + 1, MaxTries)),
                now + (WritebackTime * (1 << sweep.Tries)));
        }

        return sweep with
        {
            Range = (cap is null && dropped.WasRefused && !file.State.MayBeDirty) || piece == range
                ? default
                : sweep.Range.Skip(pieceBytes),
            LookBytes = dropped.Bytes > 0 ? 0 : (sweep.LookBytes / 2) & -pieceBytes,
        };
    }

    private void Count(IFileHandle file, in Sweep sweep, ByteRange piece, in Dropped dropped, TimeSpan now)
    {
        // Where the kernel does not show what is cached, a sweep of the whole file covers all that went before.
        long againBytes = (sweep.File.Ghosts ??= new()).Add(sweep.File, piece, dropped, file.State, now);
        bool isBlind = sweep.Range.End == ByteRange.WholeFile.End && file.CachedBytes(new(0, 1)) is null;
        long droppedBytes = isBlind ? dropped.Bytes - againBytes : dropped.Bytes;
        summary.Count(new(DroppedBytes: droppedBytes, RereadOnceBytes: isBlind || cap is not null ? 0 : againBytes),
            sweep.File.Process);
        _dropBytes -= droppedBytes;
        if (cap is PoolId pool)
        {
            summary.CountAged(pool, droppedBytes);
        }
    }

    /// <param name="IsWhole">It stands for its whole file, whatever has been used of that.</param>
    private readonly record struct Sweep(
        FileUse File, ByteRange Range, bool IsWhole = false, int Tries = 0, long LookBytes = 0);
}
