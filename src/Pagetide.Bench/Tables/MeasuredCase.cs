using Pagetide.Bench.Arms;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;

namespace Pagetide.Bench.Tables;

/// <summary>One result among several, with the comparisons that pagetide's targets are stated in.</summary>
internal sealed record MeasuredCase(string Name, BenchResult Result)
{
    public IEnumerable<ArmSummary> Measured => ArmSummary.Of(Result).Where(arm => arm.Arm.Rounds.Count > 0);

    public ArmSummary? Stock => Find(ArmResult.Stock);

    public ArmSummary? Find(string name) => Measured.FirstOrDefault(arm => arm.Arm.Name == name);

    public double? Against(string other, ArmSummary arm, Func<RoundResult, double?> figure) =>
        Comparison.Of(arm.Arm, Find(other)?.Arm, figure)?.Ratio.Median;

    /// <summary>
    /// Sums over the rounds that both arms have: a median would hide an event that comes in one round of five.
    /// </summary>
    public (double Own, double Stock)? Totals(ArmSummary arm, Func<RoundCounters, double?> counter)
    {
        var pairs = arm.Arm
            .PairRounds(
                Stock?.Arm, (own, stock) => (Own: counter(own.Counters), Stock: counter(stock.Counters)))
            .ToList();
        return pairs.Count > 0 && pairs.All(pair => pair is { Own: not null, Stock: not null })
            ? (pairs.Sum(pair => pair.Own!.Value), pairs.Sum(pair => pair.Stock!.Value))
            : null;
    }

    /// <summary>
    /// The remedies that need no change to the application, and whose medians win on both p99 step and I/O speed.
    /// </summary>
    public IEnumerable<string> BetterOnBoth(ArmSummary arm) => Measured
        .Where(other => other.Arm.Name
                is not (ArmCatalog.Floor or ArmCatalog.Direct or ArmCatalog.SelfDrop or ArmCatalog.DontCache)
            && other.P99StepSeconds?.Median < arm.P99StepSeconds?.Median
            && other.IoBytesPerSecond?.Median > arm.IoBytesPerSecond?.Median)
        .Select(other => other.Arm.Name);
}
