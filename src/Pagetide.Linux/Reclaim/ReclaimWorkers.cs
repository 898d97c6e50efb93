namespace Pagetide.Linux.Reclaim;

/// <summary>What came of one write to a reclaim file.</summary>
/// <param name="FreedBytes">Zero where the file does not show it.</param>
/// <param name="HadNoTime">See <see cref="ReclaimResult.HadNoTime"/>.</param>
internal readonly record struct Written(int Errno, long FreedBytes = 0, bool HadNoTime = false);

/// <summary>Threads that write to reclaim files. One is enough until requests for several pools overlap.</summary>
internal sealed class ReclaimWorkers(WorkerContext context, Func<ReclaimRequest, long, Written> write)
{
    private readonly Lock _gate = new();
    private readonly Queue<ReclaimRequest> _waiting = [];
    private readonly List<ReclaimResult> _results = [];
    private readonly List<Worker> _workers = [];
    private readonly bool[] _isBusy = new bool[ReclaimCost.MaxThreads];

    public void Start(ReclaimRequest request)
    {
        lock (_gate)
        {
            _waiting.Enqueue(request);
            if (Array.IndexOf(_isBusy, false) is int slot and >= 0)
            {
                if (slot == _workers.Count)
                {
                    _workers.Add(NewWorker(slot));
                }

                _isBusy[slot] = _workers[slot].TryWake();
            }

            while (!_isBusy.AsSpan().Contains(true) && _waiting.TryDequeue(out request))
            {
                _results.Add(new(request, "no thread could be started for it"));
            }
        }
    }

    public void TakeResults(List<ReclaimResult> results)
    {
        lock (_gate)
        {
            results.AddRange(_results);
            _results.Clear();
        }
    }

    private Worker NewWorker(int slot) => new("pagetide-evict", context.Failures, () =>
    {
        while (TryTake(slot, out ReclaimRequest request))
        {
            ReclaimResult result = new(request, "its worker failed");
            try
            {
                result = Reclaim(request);
            }
            finally
            {
                lock (_gate)
                {
                    _results.Add(result);
                }

                context.WakeController();
            }
        }
    });

    private bool TryTake(int slot, out ReclaimRequest request)
    {
        lock (_gate)
        {
            return _isBusy[slot] = _waiting.TryDequeue(out request);
        }
    }

    private ReclaimResult Reclaim(in ReclaimRequest request)
    {
        context.Placer.MoveToNode(request.Pool.Node);
        (Written last, long freedBytes) = (default, 0);
        for (long restBytes = request.Bytes; restBytes > 0 && last is { Errno: 0, HadNoTime: false };)
        {
            long pieceBytes = request.PieceBytes(restBytes, context.Placer.Pacer.NextPiece(restBytes));
            last = write(request with { CacheBytes = request.CacheBytes - freedBytes }, pieceBytes);
            (restBytes, freedBytes) = (restBytes - Math.Max(pieceBytes, last.FreedBytes), freedBytes + last.FreedBytes);
        }

        string? error = last.Errno switch
        {
            0 or Errno.EINTR => null,
            Errno.EAGAIN or Errno.EBUSY => "the kernel freed less than was asked",
            int errno => Errno.Describe(errno),
        };
        return new(request, error, freedBytes) { HadNoTime = last.HadNoTime };
    }
}
