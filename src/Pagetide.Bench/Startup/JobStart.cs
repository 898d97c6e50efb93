using System.Runtime.InteropServices;
using Pagetide.Bench.Holding;
using Pagetide.Bench.Processes;
using Pagetide.Core.Text;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Startup;

/// <summary>A job's first touch of its memory, for which it asks huge pages.</summary>
internal sealed record JobStart(double TouchSeconds, double LocalFraction, double HugeFraction)
{
    private const long SampleBytes = 512 * Units.KiB;

    /// <param name="whileHeld">Called before the memory is given back.</param>
    public static JobStart Measure(long bytes, int node, Action whileHeld)
    {
        long hugeBefore = HugeBytes();
        double start = Clock.Seconds;
        nint memory = HoldWorker.Touch(bytes);
        double seconds = Clock.Seconds - start;
        if (memory == -1)
        {
            throw new BenchException($"cannot allocate {Units.FormatSize(bytes)}. Lower --size.");
        }

        try
        {
            whileHeld();
            return new(
                seconds, LocalShare(memory, bytes, node), Math.Clamp((double)(HugeBytes() - hugeBefore) / bytes, 0, 1));
        }
        finally
        {
            Libc.munmap(memory, (nint)bytes);
        }
    }

    private static long HugeBytes() =>
        (ProcessInfo.ReadField(Environment.ProcessId, "smaps_rollup", "AnonHugePages") ?? 0) * Units.KiB;

    // Without NUMA the call fails, and all memory is local.
    private static unsafe double LocalShare(nint memory, long bytes, int node)
    {
        const int NodeOfAddress = 3;
        long local = 0, all = 0;
        for (long offset = 0; offset < bytes; offset += SampleBytes, all++)
        {
            int found = node;
            _ = get_mempolicy(Libc.IsArm64 ? 236 : 239, &found, 0, 0, memory + (nint)offset, NodeOfAddress);
            local += found == node ? 1 : 0;
        }

        return (double)local / all;
    }

    [DllImport("libc", EntryPoint = "syscall")]
    private static extern unsafe long get_mempolicy(
        long number, int* node, nint mask, long bits, nint address, long flags);
}
