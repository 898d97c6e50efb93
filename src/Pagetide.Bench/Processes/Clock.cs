using System.Diagnostics;

namespace Pagetide.Bench.Processes;

/// <summary>CLOCK_MONOTONIC, which all processes of a host and the kernel's context-switch records share.</summary>
internal static class Clock
{
    /// <summary>The unit of CPU times in /proc.</summary>
    public const double TickSeconds = 0.01;

    public static double Seconds => Stopwatch.GetTimestamp() / (double)Stopwatch.Frequency;

    /// <summary>Drops the digits under 0.1 µs, which would double the size of a result, but never gives 0.</summary>
    public static double Trim(double seconds) => Math.Max(Math.Round(seconds, 7), 1e-7);
}
