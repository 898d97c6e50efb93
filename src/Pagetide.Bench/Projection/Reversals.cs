using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;

namespace Pagetide.Bench.Projection;

/// <summary>Says why a projection ranks two arms the other way round than <c>report</c> does.</summary>
internal static class Reversals
{
    /// <summary>Each other arm is set against pagetide, or without that against the stock kernel.</summary>
    public static IEnumerable<string> Explain(BenchResult result, IReadOnlyList<ProjectedStep> steps)
    {
        var projected = steps.Where(step => step.NoiseOn == NoiseOn.AllNodes).ToLookup(step => step.Name);
        var arms = ArmSummary.Of(result).Where(arm => arm.Arm.Name != ArmResult.Quiet).ToList();
        var subject = arms.Find(arm => arm.Arm.Name == ArmResult.Pagetide)
            ?? arms.Find(arm => arm.Arm.Name == ArmResult.Stock);
        foreach (var other in arms.Where(arm => arm != subject))
        {
            if (subject is null || Comparison.Of(subject.Arm, other.Arm, RoundFigures.MeanStepSeconds) is not { } time)
            {
                continue;
            }

            var (ahead, behind) = time.Ratio.Median < 1 ? (subject, other) : (other, subject);
            var reversed = projected[ahead.Arm.Name].Zip(projected[behind.Arm.Name])
                .FirstOrDefault(pair => pair.First.StepSeconds > pair.Second.StepSeconds);
            if (reversed.First is { } step)
            {
                yield return $"On {Format.Count(step.Nodes, "node")} {ahead.Arm.Name} is behind {behind.Arm.Name}, " +
                    "though 'report' has it ahead. That compares the mean step of a typical round. Here all steps " +
                    "count, and each waits for the slowest node, so the rare long ones decide: the longest took " +
                    $"{Format.Time(ahead.TailStepSeconds(1))} against {Format.Time(behind.TailStepSeconds(1))}.";
            }
        }
    }
}
