using System.Runtime.InteropServices;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Processes;

/// <summary>A process as /proc/PID/stat shows it.</summary>
internal sealed partial record ProcessInfo(int Pid, string Name, bool IsKernelThread, bool IsZombie)
{
    private const long PF_KTHREAD = 0x200000;

    public bool IsKswapd => IsKernelThread && Name.StartsWith("kswapd", StringComparison.Ordinal);

    public bool IsKernelReclaimer =>
        IsKswapd || (IsKernelThread && Name.StartsWith("kcompactd", StringComparison.Ordinal));

    public static List<ProcessInfo> All(string root = "/") =>
        [.. ProcessTree.NumbersIn(Path.Join(root, "proc")).Select(pid => Read(pid, root)).OfType<ProcessInfo>()];

    public static ProcessInfo? Read(int pid, string root = "/") =>
        Parse(pid, KernelFile.ReadText(Path.Join(root, $"proc/{pid}/stat")));

    // 48 (kswapd0) S 2 0 0 0 -1 2230336 0 0 0 0 0 311 ...
    public static ProcessInfo? Parse(int pid, string stat)
    {
        int open = stat.IndexOf('('), close = stat.LastIndexOf(')');
        string[] fields = stat[(close + 1)..].Split(' ', StringSplitOptions.RemoveEmptyEntries);
        return open >= 0 && close > open && fields.Length > 6 && long.TryParse(fields[6], out long flags)
            ? new(pid, stat[(open + 1)..close], (flags & PF_KTHREAD) != 0, IsZombie: fields[0] == "Z")
            : null;
    }

    /// <summary>CPU time of all threads that a process has or had, to the nanosecond; null once it has ended.</summary>
    public static double? CpuSeconds(int pid)
    {
        Span<long> time = stackalloc long[2];
        return clock_getcpuclockid(pid, out int clock) == 0 && clock_gettime(clock, time) == 0
            ? time[0] + (time[1] / 1e9)
            : null;
    }

    /// <summary>The same for a process and its descendants. Ended children are counted in the kernel's ticks.</summary>
    public static double TreeCpuSeconds(int root) => ProcessTree.Of(root).Sum(pid =>
    {
        string stat = KernelFile.ReadText($"/proc/{pid}/stat");
        string[] fields = stat[(stat.LastIndexOf(')') + 1)..].Split(' ', StringSplitOptions.RemoveEmptyEntries);
        long childTicks = fields.Length > 14 ? long.Parse(fields[13]) + long.Parse(fields[14]) : 0;
        return (CpuSeconds(pid) ?? 0) + (childTicks * Clock.TickSeconds);
    });

    /// <summary>The number on a line of /proc/PID/status or /proc/PID/io, such as "VmHWM:  4312 kB".</summary>
    public static long? ReadField(int pid, string file, string key) =>
        KernelFile.ReadText($"/proc/{pid}/{file}").Split('\n')
            .Select(line => line.Split([':', ' ', '\t'], StringSplitOptions.RemoveEmptyEntries))
            .Where(words => words.Length > 1 && words[0] == key)
            .Select(words => (long?)long.Parse(words[1]))
            .FirstOrDefault();

    [LibraryImport("libc")]
    private static partial int clock_getcpuclockid(int pid, out int clock);

    [LibraryImport("libc")]
    private static partial int clock_gettime(int clock, Span<long> time);
}
