using Pagetide.Bench.Logs;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Projection;

/// <summary>How long one node's steps took under one condition: an arm, a WRF domain or a LAMMPS run.</summary>
/// <param name="NoisySeconds">On a node with the noise, in the order measured.</param>
/// <param name="Noiseless">On a node without it.</param>
/// <param name="CollectiveSeconds">What a step took beyond its slowest node's work.</param>
/// <param name="BaselineSeconds">The mean step of one node without noise, which slowdowns are against.</param>
internal sealed record NodeSteps(
    string Name, double[] NoisySeconds, StepDistribution Noiseless, double CollectiveSeconds, double BaselineSeconds)
{
    /// <summary>The job's steps in each stretch that was measured without a break.</summary>
    public IReadOnlyList<double[]> Rounds { get; init; } = [NoisySeconds];

    public static IReadOnlyList<NodeSteps> Of(BenchResult result)
    {
        // A command without a known log is one step a round, which says nothing of how its steps vary.
        ArmResult[] arms = [.. result.Arms.Where(arm => arm.Rounds.Any(round => round.StepSeconds.Length > 1))];
        var quiet = arms.FirstOrDefault(arm => arm.Name == ArmResult.Quiet);
        double[] quietSeconds = quiet is null ? [] : HostSeconds(quiet, _ => true);
        var quietSteps = quiet is null ? null : new StepDistribution(quietSeconds);
        double? baseline = quiet is null ? null : quietSeconds.Average() + MeanCollectiveSeconds(quiet);

        NodeSteps OfArm(ArmResult arm)
        {
            double[] noisy = HostSeconds(arm, rank => rank.Noisy);
            double[] withoutNoise = HostSeconds(arm, rank => !rank.Noisy, wholeRounds: false);
            if (arm == quiet || noisy.Length == 0)
            {
                (noisy, withoutNoise) = (HostSeconds(arm, _ => true), []);
            }

            var noiseless = withoutNoise.Length > 0 ? new(withoutNoise) : quietSteps ?? AlwaysMedian(noisy);
            double collective = MeanCollectiveSeconds(arm);
            return new(arm.Name, noisy, noiseless, collective, baseline ?? (noiseless.MedianSeconds + collective))
            {
                Rounds = [.. arm.Rounds.Select(round => round.StepSeconds)],
            };
        }

        return [.. arms.Select(OfArm)];
    }

    public static IReadOnlyList<NodeSteps> Of(StepLog log) =>
    [
        .. from series in log.Series
           where series.OwnSeconds.Length > 1
           let noiseless = AlwaysMedian(series.OwnSeconds)
           where noiseless.MedianSeconds > 0
           select new NodeSteps(series.Name, series.OwnSeconds, noiseless, 0, noiseless.MedianSeconds),
    ];

    private static StepDistribution AlwaysMedian(double[] seconds) =>
        new([new StepDistribution(seconds).MedianSeconds]);

    private static bool SpansHosts(RoundResult round) => round.Ranks.Any(rank => rank.Host != round.Ranks[0].Host);

    /// <summary>
    /// On one host, a step is the node's step. Over several, each host's is that of its slowest rank.
    /// </summary>
    private static double[] HostSeconds(ArmResult arm, Func<RankSteps, bool> wanted, bool wholeRounds = true) =>
    [
        .. arm.Rounds.SelectMany(round => SpansHosts(round)
            ? round.Ranks.Where(wanted).GroupBy(rank => rank.Host).SelectMany(host => SlowestWork([.. host]))
            : wholeRounds ? round.StepSeconds : []),
    ];

    private static double MeanCollectiveSeconds(ArmResult arm) =>
        Math.Max(0, arm.Rounds.Where(SpansHosts).Sum(round => round.StepSeconds.Sum() - SlowestWork(round.Ranks).Sum()))
        / arm.Rounds.Sum(round => round.StepSeconds.Length);

    private static IEnumerable<double> SlowestWork(IReadOnlyList<RankSteps> ranks) =>
        Enumerable.Range(0, ranks[0].WorkSeconds.Length).Select(step => ranks.Max(rank => rank.WorkSeconds[step]));
}
