using Pagetide.Core.Backends;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Native;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Reclaim;

/// <summary>Threads that write to reclaim files. One is enough until slices for several pools overlap.</summary>
/// <param name="steering">Moves a thread to the node it works for.</param>
/// <param name="reclaim">Does some bytes of a slice, and returns 0 or the error number.</param>
/// <param name="onEnded">Wakes the control thread.</param>
internal sealed class SliceWorkers(CpuSteering steering, Func<Slice, long, int> reclaim, Action onEnded)
{
    public const int MostThreads = 8;

    private readonly Slice?[] _slices = new Slice?[MostThreads];
    private readonly Worker?[] _workers = new Worker?[MostThreads];

    public bool TryStart(Slice slice)
    {
        for (int slot = 0; slot < MostThreads; slot++)
        {
            if (Interlocked.CompareExchange(ref _slices[slot], slice, null) is null)
            {
                (_workers[slot] ??= NewWorker(slot)).Wake();
                return true;
            }
        }

        return false;
    }

    private Worker NewWorker(int slot) => new("pagetide-evict", () => Run(slot));

    private int ReclaimInPieces(Slice slice)
    {
        int errno = 0;
        for (long restBytes = slice.Bytes; restBytes > 0 && errno == 0;)
        {
            long pieceBytes = steering.Pacer.NextPiece(restBytes);
            errno = reclaim(slice, pieceBytes);
            restBytes -= pieceBytes;
        }

        return errno;
    }

    private TimeSpan? Run(int slot)
    {
        if (Volatile.Read(ref _slices[slot]) is Slice slice)
        {
            steering.MoveToNode(slice.Pool.Node);
            int errno = ReclaimInPieces(slice);
            Volatile.Write(ref _slices[slot], null);
            (Outcome outcome, string? error) = errno switch
            {
                0 or Errno.EINTR => (Outcome.Done, null),
                Errno.EAGAIN or Errno.EBUSY => (Outcome.Short, "the kernel freed less than was asked"),
                _ => (Outcome.Failed, Errno.Describe(errno)),
            };
            slice.End(outcome, error);
            onEnded();
        }

        return null;
    }
}
