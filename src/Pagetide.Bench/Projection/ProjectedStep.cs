using Pagetide.Core.Text;

namespace Pagetide.Bench.Projection;

internal enum NoiseOn
{
    OneNode,
    AllNodes,
}

/// <summary>The expected step of a job in which all nodes wait for each other at every step.</summary>
/// <param name="Slowdown">Against one node without noise, as a fraction.</param>
/// <param name="BeyondSample">
/// Whether it rests on the few slowest steps measured, so that a longer run would likely raise it.
/// </param>
internal sealed record ProjectedStep(
    string Name, NoiseOn NoiseOn, int Nodes, double StepSeconds, double Slowdown, bool BeyondSample)
{
    /// <summary>The slowest of N nodes is about a one-in-N step, and this many of those make a fair sample.</summary>
    public const int StepsNeededPerNode = 10;

    public static IEnumerable<ProjectedStep> Of(NodeSteps node, IReadOnlyList<int> nodeCounts)
    {
        var noisy = new StepDistribution(node.NoisySeconds);
        foreach (var noiseOn in Enum.GetValues<NoiseOn>())
        {
            foreach (int nodes in nodeCounts)
            {
                int noisyNodes = noiseOn == NoiseOn.OneNode ? 1 : nodes;
                int noiselessNodes = nodes - noisyNodes;
                double seconds = StepDistribution.ExpectedSlowestSeconds(
                    (noisy, noisyNodes), (node.Noiseless, noiselessNodes)) + node.CollectiveSeconds;

                // A noiseless distribution with one value is an assumption, not a sample, so its size does not matter.
                bool beyond = noisy.Count < StepsNeededPerNode * noisyNodes
                    || (node.Noiseless.Count > 1 && node.Noiseless.Count < StepsNeededPerNode * noiselessNodes);
                yield return new(node.Name, noiseOn, nodes, seconds, (seconds / node.BaselineSeconds) - 1, beyond);
            }
        }
    }

    /// <summary>With noise on all nodes, whose clocks agree to within the given error.</summary>
    public static IEnumerable<ProjectedStep> OnTheClock(
        NodeSteps node, IReadOnlyList<int> nodeCounts, double errorSeconds)
    {
        ClockedNodes[] rounds =
            [.. node.Rounds.Select(steps => new ClockedNodes(steps)).Where(round => round.IsLongEnough)];
        if (rounds.Length == 0)
        {
            throw new BenchException(SafeText.Escape(
                $"'{node.Name}' is too short for --clock-error. Measure rounds of a second or more.", maxLength: 1000));
        }

        return
            from nodes in nodeCounts
            let seconds = rounds.Average(round => round.MeanStepSeconds(nodes, errorSeconds))
            let beyond = nodes > ClockedNodes.MaxSimulated || node.NoisySeconds.Length < StepsNeededPerNode * nodes
            select new ProjectedStep(
                node.Name, NoiseOn.AllNodes, nodes, seconds, (seconds / node.BaselineSeconds) - 1, beyond);
    }
}
