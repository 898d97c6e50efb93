namespace Pagetide.Core.Streams;

/// <summary>
/// Holds a cap on cache where the kernel cannot be asked. It sweeps the files that the job has used, oldest first and
/// each from its start, only as far as the excess needs.
/// </summary>
internal sealed class CapQueue(FileOpener opener, FollowedFiles followed, MountSummary summary)
{
    private const int MaxOpensPerStep = 1024;

    /// <summary>Where nothing is cached, the looks grow up to this. mincore takes a millisecond for it.</summary>
    private const long MaxLookBytes = 512 * Units.MiB;

    private readonly Queue<Sweep> _order = [];
    private readonly Dictionary<string, Sweep> _files = [];
    private long _serial;
    private long _dropBytes;

    public void Add(FileUse use)
    {
        if (_files.TryGetValue(use.Name.Key, out Sweep? known))
        {
            (known.Use, known.WasUsed) = (use, true);
        }
        else if (_files.Count < WorkerLimits.MaxExtents)
        {
            _order.Enqueue(_files[use.Name.Key] = new(use));
        }
    }

    public void Serve(CapExcess excess, long pieceBytes, TimeSpan now)
    {
        (_serial, _dropBytes) = (excess.Serial, excess.Serial == _serial ? _dropBytes : excess.Bytes);
        (int opensLeft, int endsLeft) = (MaxOpensPerStep, _order.Count + 1);
        while (_dropBytes > 0 && opensLeft-- > 0 && endsLeft > 0 && _order.TryPeek(out Sweep? sweep))
        {
            FollowedFile? file = followed.Find(sweep.Use.Name);
            long? front = file?.UsedUpTo(now);
            bool hasEnded = true;
            Opening opening =
                opener.Open(sweep.Use, now, handle => hasEnded = !TryDrop(handle, sweep, front, pieceBytes));
            if (hasEnded)
            {
                endsLeft--;
                _order.Dequeue();
                if (opening == Opening.Later || (opening == Opening.Done && sweep.Restart(file?.Holder is not null)))
                {
                    _order.Enqueue(sweep);
                }
                else
                {
                    _files.Remove(sweep.Use.Name.Key);
                }
            }
        }
    }

    /// <summary>False at the file's end, or at its reader, whose readahead stays.</summary>
    private bool TryDrop(IFileHandle file, Sweep sweep, long? front, long pieceBytes)
    {
        long end = front & -pieceBytes ?? file.State.SizeBytes + pieceBytes - 1;
        ByteRange rest = new(sweep.Offset, end & -pieceBytes);
        if (rest.IsEmpty)
        {
            return false;
        }

        if (rest.Take(Math.Max(pieceBytes, sweep.LookBytes)) is var look && file.CachedBytes(look) == 0)
        {
            (sweep.Offset, sweep.LookBytes) = (look.End, Math.Min(MaxLookBytes, 2 * look.Bytes));
            return true;
        }

        ByteRange piece = rest.Take(pieceBytes);
        Dropped dropped = Dropped.From(file, piece);
        if (!dropped.IsGone && file.State.MayBeDirty)
        {
            file.StartWriteback(piece);
            sweep.MetDirty = true;
        }

        (sweep.Offset, sweep.LookBytes) = (piece.End, dropped.Bytes > 0 ? 0 : sweep.LookBytes / 2 & -pieceBytes);
        summary.Count(new(DroppedBytes: dropped.Bytes), sweep.Use.Process.Accounts);
        _dropBytes -= dropped.Bytes;
        return true;
    }

    private sealed class Sweep(FileUse use)
    {
        public FileUse Use { get; set; } = use;

        public long Offset { get; set; }

        public long LookBytes { get; set; }

        public bool MetDirty { get; set; }

        /// <summary>Since this sweep began.</summary>
        public bool WasUsed { get; set; }

        /// <summary>False if nothing of it can be cached any more.</summary>
        public bool Restart(bool isOpen)
        {
            bool isKept = isOpen || WasUsed || MetDirty;
            (Offset, MetDirty, WasUsed) = (0, false, false);
            return isKept;
        }
    }
}
