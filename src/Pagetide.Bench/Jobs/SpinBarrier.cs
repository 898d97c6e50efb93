using System.Runtime.CompilerServices;

namespace Pagetide.Bench.Jobs;

/// <summary>
/// A barrier that spins, as in MPI. System.Threading.Barrier sleeps, which would let kswapd run unnoticed.
/// </summary>
internal sealed class SpinBarrier(int threads)
{
    private int _arrived;
    private int _generation;
    private Phase _phase;

    /// <summary>Waits for all threads. The last to arrive reads the phase, and all return that value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Phase SignalAndWait(Func<Phase> decide)
    {
        int generation = Volatile.Read(ref _generation);
        if (Interlocked.Increment(ref _arrived) == threads)
        {
            (_arrived, _phase) = (0, decide());
            Volatile.Write(ref _generation, generation + 1);
        }

        while (Volatile.Read(ref _generation) == generation)
        {
            Thread.SpinWait(1);
        }

        return _phase;
    }
}
