namespace Pagetide.Bench.Projection;

/// <summary>The empirical distribution of a node's step times.</summary>
internal sealed class StepDistribution
{
    /// <summary>A chance below this adds nothing that a double can hold.</summary>
    private const double Negligible = 1e-18;

    private readonly double[] _sorted;

    public StepDistribution(IEnumerable<double> seconds)
    {
        _sorted = [.. seconds];
        Array.Sort(_sorted);
    }

    public int Count => _sorted.Length;

    public double MedianSeconds => _sorted[(_sorted.Length - 1) / 2];

    /// <summary>The mean time of a step that waits for the slowest of many nodes, each delayed independently.</summary>
    /// <remarks>
    /// Exact, with no sampling. The chance that all nodes are done by time t is the product of each node's chance, and
    /// the mean is the longest time less the area under that curve.
    /// </remarks>
    public static double ExpectedSlowestSeconds(params (StepDistribution Steps, int Nodes)[] groups)
    {
        groups = [.. groups.Where(group => group.Nodes > 0)];
        int[] done = [.. groups.Select(group => group.Steps.Count)];
        double time = groups.Max(group => group.Steps._sorted[^1]);
        double expected = time;
        while (true)
        {
            double chanceAllDone = 1;
            double earlier = 0;
            for (int index = 0; index < groups.Length; index++)
            {
                var (steps, nodes) = groups[index];
                while (done[index] > 0 && steps._sorted[done[index] - 1] >= time)
                {
                    done[index]--;
                }

                chanceAllDone *= Math.Pow((double)done[index] / steps.Count, nodes);
                earlier = done[index] > 0 ? Math.Max(earlier, steps._sorted[done[index] - 1]) : earlier;
            }

            if (chanceAllDone < Negligible)
            {
                return expected;
            }

            expected -= chanceAllDone * (time - earlier);
            time = earlier;
        }
    }
}
