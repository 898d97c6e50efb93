namespace Pagetide.Linux.Cpus;

/// <summary>Which CPUs a thread may run on. Thread 0 is the caller.</summary>
internal static unsafe class Affinity
{
    public static CpuSet Get(int thread = 0)
    {
        CpuSet cpus = default;
        return Libc.sched_getaffinity(thread, sizeof(CpuSet), &cpus) == 0 ? cpus : default;
    }

    public static bool TrySet(CpuSet cpus, int thread = 0) =>
        Libc.sched_setaffinity(thread, sizeof(CpuSet), &cpus) == 0;

    /// <summary>
    /// Moves every thread of this process, the runtime's own too. Later threads inherit from their parent.
    /// </summary>
    public static bool TrySetAllThreads(CpuSet cpus)
    {
        // A thread may have ended since it was listed.
        DirectoryReader.NumbersIn("/proc/self/task").ForEach(thread => TrySet(cpus, thread));

        return TrySet(cpus);
    }
}
