namespace Pagetide.Linux.Reclaim;

/// <summary>Does some bytes of a request, and returns 0 or the error number.</summary>
/// <param name="freedBytes">Zero where the file does not show it.</param>
internal delegate int ReclaimWrite(in ReclaimRequest request, long bytes, out long freedBytes);

/// <summary>Threads that write to reclaim files. One is enough until requests for several pools overlap.</summary>
internal sealed class ReclaimWorkers(WorkerContext context, ReclaimWrite write)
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

                _isBusy[slot] = true;
                _workers[slot].Wake();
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

                context.OnRequestEnded();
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
        (int errno, long freedBytes) = (0, 0);
        for (long restBytes = request.Bytes; restBytes > 0 && errno == 0;)
        {
            long pieceBytes = request.PieceBytes(restBytes, context.Placer.Pacer.NextPiece(restBytes));
            errno = write(request, pieceBytes, out long measuredBytes);
            (restBytes, freedBytes) = (restBytes - Math.Max(pieceBytes, measuredBytes), freedBytes + measuredBytes);
        }

        string? error = errno switch
        {
            0 or Errno.EINTR => null,
            Errno.EAGAIN or Errno.EBUSY => "the kernel freed less than was asked",
            _ => Errno.Describe(errno),
        };
        return new(request, error, freedBytes);
    }
}
