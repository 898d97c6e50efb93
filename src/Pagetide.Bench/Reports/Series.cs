using MathNet.Numerics.Statistics;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;

namespace Pagetide.Bench.Reports;

/// <summary>The steps of one arm, WRF domain or LAMMPS run.</summary>
/// <param name="Steps">As measured or logged.</param>
/// <param name="StepSeconds">What figures and percentiles are made from; empty when only a mean is known.</param>
internal sealed record Series(string Name, string File, long Steps, double TotalSeconds, double[] StepSeconds)
{
    public double[] SortedSeconds { get; } = Sorted(StepSeconds);

    /// <summary>How many steps each of <see cref="StepSeconds"/> is the mean of.</summary>
    public double StepsPerSample { get; init; } = 1;

    /// <summary>Null for a log.</summary>
    public ArmSummary? Arm { get; init; }

    /// <summary>Of the round with the median step time.</summary>
    public IReadOnlyList<TimelinePoint> Timeline { get; init; } = [];

    public double MeanSeconds => TotalSeconds / Steps;

    public double? QuantileSeconds(double quantile) => SortedSeconds.Length == 0
        ? null
        : SortedArrayStatistics.QuantileCustom(SortedSeconds, quantile, QuantileDefinition.EmpiricalInvCDF);

    private static double[] Sorted(double[] values)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        return sorted;
    }
}
