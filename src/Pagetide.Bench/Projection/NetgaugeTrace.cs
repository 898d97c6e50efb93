using Pagetide.Core.Text;

namespace Pagetide.Bench.Projection;

/// <summary>
/// Writes a node's noise as Netgauge's selfish detours, which LogGOPSim reads with <c>--noise-trace</c>.
/// </summary>
internal static class NetgaugeTrace
{
    /// <summary>A step that overruns by less than this fraction shows the clock's jitter, not a detour.</summary>
    private const double Threshold = 0.01;

    /// <summary>Each step's excess over a noiseless node's median becomes one detour at the step's start.</summary>
    public static void Write(NodeSteps node, TextWriter writer)
    {
        double workSeconds = node.Noiseless.MedianSeconds;
        writer.Write($"# Noise of {SafeText.Escape(node.Name)}: each step's excess over " +
            $"{workSeconds * 1e9:0} ns, from pagetide-bench\n");
        writer.Write("# Time [ns]\tselfish duration [ns]\n");
        double elapsedSeconds = 0;
        foreach (double seconds in node.NoisySeconds)
        {
            if (seconds > workSeconds * (1 + Threshold))
            {
                writer.Write($"{elapsedSeconds * 1e9:0.00}\t{(seconds - workSeconds) * 1e9:0.00}\n");
            }

            elapsedSeconds += seconds;
        }

        // LogGOPSim takes the last start for the trace's length, and would read one more event after a final newline.
        writer.Write($"{elapsedSeconds * 1e9:0.00}\t0.00");
    }
}
