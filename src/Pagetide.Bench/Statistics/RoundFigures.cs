using MathNet.Numerics.Statistics;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Statistics;

/// <summary>Figures that follow from one round's measurements.</summary>
internal static class RoundFigures
{
    private const double BytesPerGib = 1 << 30;

    public static double? MeanStepSeconds(RoundResult round) => round.StepSeconds.Average();

    public static double? P99StepSeconds(RoundResult round) => StepQuantileSeconds(round, 0.99);

    public static double? StepQuantileSeconds(RoundResult round, double quantile) =>
        Quantile(round.StepSeconds, quantile);

    /// <summary>By nearest rank, so it is always a step that really happened.</summary>
    public static double Quantile(IEnumerable<double> seconds, double quantile) =>
        seconds.QuantileCustom(quantile, QuantileDefinition.EmpiricalInvCDF);

    public static double? IoBytesPerSecond(RoundResult round) =>
        round.Counters.IoSeconds is > 0 and var seconds ? IoBytes(round) / seconds : null;

    /// <summary>
    /// CPU time of kswapd, kcompactd and the whole daemon, for each GiB that the noise read or wrote.
    /// </summary>
    public static double? ReclaimCpuSecondsPerGib(RoundResult round) =>
        IoBytes(round) is > 0 and var bytes
            ? (round.Counters.KernelReclaimCpuSeconds + (round.Counters.DaemonCpuSeconds ?? 0)) / (bytes / BytesPerGib)
            : null;

    /// <summary>The same, with the noise's own time, in which it may reclaim too.</summary>
    public static double? TotalCpuSecondsPerGib(RoundResult round) =>
        ReclaimCpuSecondsPerGib(round) + (round.Counters.NoiseCpuSeconds * BytesPerGib / IoBytes(round));

    private static long? IoBytes(RoundResult round) => round.Counters is { ReadBytes: null, WrittenBytes: null }
        ? null
        : (round.Counters.ReadBytes ?? 0) + (round.Counters.WrittenBytes ?? 0);
}
