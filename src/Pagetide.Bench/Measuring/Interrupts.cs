using Pagetide.Bench.Processes;
using Pagetide.Core.Cpus;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Measuring;

internal static class Interrupts
{
    // cpu3 8210 4 1730 90211 52 17 9 0 0 0
    /// <summary>The time that these CPUs have spent in hard and soft interrupts.</summary>
    public static double ReadSeconds(CpuSet cpus)
    {
        long ticks = 0;
        using var lines = LineReader.Open("/proc/stat");
        while (lines.TryRead(out var line) && line.StartsWith("cpu"u8))
        {
            var fields = new Fields(line);
            if (int.TryParse(fields.Next()[3..], out int cpu) && cpus.Contains(cpu))
            {
                ticks += fields.Skip(5).NextNumber() + fields.NextNumber() ?? 0;
            }
        }

        return ticks * Clock.TickSeconds;
    }
}
