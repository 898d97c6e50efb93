using System.Runtime.CompilerServices;

namespace Pagetide.Bench.Jobs;

/// <summary>
/// A barrier that spins, as MPI's do. The framework's own sleeps, which would hand the CPU to kswapd for free.
/// </summary>
internal sealed class SpinBarrier(int threads)
{
    private int _arrived;
    private int _generation;
    private Phase _verdict;

    /// <summary>Waits for all threads. The last to arrive asks for the phase, and all get the same answer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Phase Meet(Func<Phase> decide)
    {
        int generation = Volatile.Read(ref _generation);
        if (Interlocked.Increment(ref _arrived) == threads)
        {
            (_arrived, _verdict) = (0, decide());
            Volatile.Write(ref _generation, generation + 1);
        }

        while (Volatile.Read(ref _generation) == generation)
        {
            Thread.SpinWait(1);
        }

        return _verdict;
    }
}
