using System.Runtime.InteropServices;
using System.Text;
using Pagetide.Core.Cpus;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;

namespace Pagetide.Bench.Processes;

/// <summary>A process as /proc/PID/stat shows it.</summary>
internal sealed partial record ProcessInfo(int Pid, string Name, bool IsKernelThread, bool IsZombie)
{
    public bool IsKernelReclaimer => IsKernelThread && KernelThreadName.NodeOf(Name) is not null;

    public bool IsKswapd => IsKernelReclaimer && Name.StartsWith("kswapd", StringComparison.Ordinal);

    public static List<ProcessInfo> All(string root = "/") =>
        [.. ProcessTree.NumbersIn(Path.Join(root, "proc")).Select(pid => Read(pid, root)).OfType<ProcessInfo>()];

    public static ProcessInfo? Read(int pid, string root = "/") =>
        Parse(pid, KernelFile.Read(Path.Join(root, $"proc/{pid}/stat")));

    // 48 (kswapd0) S 2 0 0 0 -1 2230336 0 0 0 0 0 311 ...
    public static ProcessInfo? Parse(int pid, ReadOnlySpan<byte> text) =>
        (text.IndexOf((byte)'(') + 1, text.LastIndexOf((byte)')')) is var (start, end) && end >= start
        && ProcessStat.Parse(text) is { } stat
            ? new(pid, Encoding.UTF8.GetString(text[start..end]), stat.IsKernelThread, stat.HasEnded)
            : null;

    /// <summary>CPU time of all threads that a process has or had, to the nanosecond; null once it has ended.</summary>
    public static double? CpuSeconds(int pid)
    {
        Span<long> time = stackalloc long[2];
        return clock_getcpuclockid(pid, out int clock) == 0 && clock_gettime(clock, time) == 0
            ? time[0] + (time[1] / 1e9)
            : null;
    }

    /// <summary>The same for a process and its descendants. Ended children are counted in the kernel's ticks.</summary>
    public static double TreeCpuSeconds(int root) => ProcessTree.Of(root).Sum(
        pid => (CpuSeconds(pid) ?? 0) + ((ProcessStat.Read(pid)?.ChildTicks ?? 0) * Clock.TickSeconds));

    /// <summary>The number on a line of /proc/PID/status or /proc/PID/io, such as "VmHWM:  4312 kB".</summary>
    public static long? ReadField(int pid, string file, string key) =>
        Fields.After(Encoding.UTF8.GetBytes(key + ':'), KernelFile.Read($"/proc/{pid}/{file}")).NextNumber();

    [LibraryImport("libc")]
    private static partial int clock_getcpuclockid(int pid, out int clock);

    [LibraryImport("libc")]
    private static partial int clock_gettime(int clock, Span<long> time);
}
