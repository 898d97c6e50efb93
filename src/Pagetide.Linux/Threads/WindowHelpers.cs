namespace Pagetide.Linux.Threads;

/// <summary>
/// Threads that share one worker's range with it in a window, each on another of the job's CPUs. Pieces go to whoever
/// is free, so a helper that gets its CPU late holds nothing up.
/// </summary>
internal sealed class WindowHelpers(WorkerContext context)
{
    private readonly object _gate = new();
    private readonly List<Worker> _helpers = [];
    private readonly int[] _cpus = new int[ReclaimWindows.MaxCpus - 1];
    private Action<long, long>? _work;
    private long _offset;
    private long _end;
    private int _piecesInHand;

    /// <summary>Returns once all of the range is done.</summary>
    /// <param name="work">Takes an offset and a length, and is called from several threads at once.</param>
    public void Share(long offset, long bytes, in CpuSet cpus, Action<long, long> work)
    {
        lock (_gate)
        {
            (_work, _offset, _end) = (work, offset, offset + bytes);
        }

        long wanted = Math.Min(_cpus.Length, (bytes / Pacer.PieceBytes) - 1);
        for (int slot = 0, cpu = cpus.After(-1); slot < wanted && cpu >= 0; slot++, cpu = cpus.After(cpu))
        {
            if (slot == _helpers.Count)
            {
                _helpers.Add(NewHelper(slot));
            }

            _cpus[slot] = cpu;
            _helpers[slot].Wake();
        }

        DoPieces();
        lock (_gate)
        {
            while (_piecesInHand > 0)
            {
                Monitor.Wait(_gate);
            }
        }
    }

    private Worker NewHelper(int slot) => new("pagetide-window", context.Failures, () =>
    {
        Affinity.TrySet(CpuSet.Of(_cpus[slot]));
        DoPieces();
    });

    private void DoPieces()
    {
        Priority.SetRaised(true);
        while (TakePiece() is var (work, offset, bytes))
        {
            try
            {
                work(offset, bytes);
            }
            finally
            {
                lock (_gate)
                {
                    _piecesInHand--;
                    Monitor.Pulse(_gate);
                }
            }
        }
    }

    private (Action<long, long> Work, long Offset, long Bytes)? TakePiece()
    {
        lock (_gate)
        {
            if (_work is null || _offset >= _end)
            {
                return null;
            }

            long offset = _offset;
            _offset = Math.Min(_end, offset - (offset % Pacer.PieceBytes) + Pacer.PieceBytes);
            _piecesInHand++;
            return (_work, offset, _offset - offset);
        }
    }
}
