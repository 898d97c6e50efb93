using Pagetide.Bench.Processes;
using Pagetide.Core.Cpus;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Measuring;

/// <summary>Time on some CPUs that no task got: hard and soft interrupts, and what a hypervisor kept.</summary>
internal readonly record struct LostCpuTime(double InterruptSeconds, double HypervisorSeconds)
{
    // cpu3 8210 4 1730 90211 52 17 9 0 0 0
    public static LostCpuTime Read(CpuSet cpus)
    {
        long interruptTicks = 0, stealTicks = 0;
        using var lines = LineReader.Open("/proc/stat");
        while (lines.TryRead(out var line) && line.StartsWith("cpu"u8))
        {
            var fields = new Fields(line);
            if (int.TryParse(fields.Next()[3..], out int cpu) && cpus.Contains(cpu))
            {
                interruptTicks += fields.Skip(5).NextNumber() + fields.NextNumber() ?? 0;
                stealTicks += fields.NextNumber() ?? 0;
            }
        }

        return new(interruptTicks * Clock.TickSeconds, stealTicks * Clock.TickSeconds);
    }
}
