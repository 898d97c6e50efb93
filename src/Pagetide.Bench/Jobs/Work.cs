using System.Numerics;
using System.Runtime.CompilerServices;
using Pagetide.Bench.Processes;

namespace Pagetide.Bench.Jobs;

internal enum JobKind
{
    Steps,
    Stencil,
}

/// <summary>One thread's computation. The same number of units is always the same work.</summary>
internal abstract class Work
{
    /// <summary>
    /// Call it on the thread that will do the work, so that first touch puts its memory on that NUMA node.
    /// </summary>
    public static Work Create(JobKind kind) => kind is JobKind.Stencil ? new Stencil() : new Arithmetic();

    public abstract void Do(long units);

    /// <summary>How many units take one step's time, from the median of several trials.</summary>
    public long Calibrate(double stepSeconds)
    {
        double Time(long units)
        {
            double start = Clock.Seconds;
            Do(units);
            return Clock.Seconds - start;
        }

        const double TrialSeconds = 0.0005;
        long trialUnits = 1;
        while (Math.Min(Time(trialUnits), Time(trialUnits)) < TrialSeconds)
        {
            trialUnits *= 2;
        }

        double[] trials = [.. Enumerable.Range(0, 51).Select(_ => Time(trialUnits)).Order()];
        return Math.Max(1, (long)Math.Round(trialUnits * stepSeconds / trials[trials.Length / 2]));
    }

    /// <summary>A chain of dependent multiplications, which only the loss of CPU time slows down.</summary>
    private sealed class Arithmetic : Work
    {
        private ulong _state = 1;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Do(long units)
        {
            ulong state = _state;
            for (long i = 0; i < units; i++)
            {
                state = (state * 6364136223846793005) + (state >> 29) + 1;
            }

            _state = state;
        }
    }

    /// <summary>
    /// Five-point diffusion between two grids of 64 MiB, one row per unit. It is also sensitive to memory bandwidth.
    /// </summary>
    private sealed class Stencil : Work
    {
        private const int Width = 2048;
        private const int Height = 4096;

        private double[] _from = NewGrid();
        private double[] _to = NewGrid();
        private int _row = 1;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Do(long units)
        {
            for (long i = 0; i < units; i++)
            {
                for (int cell = _row * Width; cell < (_row + 1) * Width; cell += Vector<double>.Count)
                {
                    var neighbours = At(cell - Width) + At(cell - 1) + At(cell + 1) + At(cell + Width);
                    ((At(cell) * 0.5) + (neighbours * 0.125)).CopyTo(_to, cell);
                }

                if (++_row == Height - 1)
                {
                    (_from, _to, _row) = (_to, _from, 1);
                }
            }
        }

        // Values between 1 and 2 stay there, so none ever becomes a slow subnormal.
        private static double[] NewGrid()
        {
            double[] grid = GC.AllocateUninitializedArray<double>(Width * Height, pinned: true);
            for (int cell = 0; cell < grid.Length; cell++)
            {
                grid[cell] = 1 + (cell % 7 / 7.0);
            }

            return grid;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private Vector<double> At(int cell) => new(_from, cell);
    }
}
