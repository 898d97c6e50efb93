using System.Diagnostics;

namespace Pagetide.Linux.Threads;

internal static class Clock
{
    /// <summary>Monotonic, and never zero.</summary>
    public static TimeSpan Now => Stopwatch.GetElapsedTime(0);

    /// <summary>Since 1970, so the same on hosts that keep time together.</summary>
    public static TimeSpan WallTime => DateTime.UtcNow - DateTime.UnixEpoch;

    /// <summary>The CPU time of the calling thread.</summary>
    public static unsafe TimeSpan ThreadCpuTime
    {
        get
        {
            const int ThreadCpuClock = 3;
            long* time = stackalloc long[2];
            Native.Libc.syscall(Native.Libc.IsArm64 ? 113 : 228, ThreadCpuClock, (long)time);
            return new TimeSpan((time[0] * TimeSpan.TicksPerSecond) + (time[1] / TimeSpan.NanosecondsPerTick));
        }
    }
}
