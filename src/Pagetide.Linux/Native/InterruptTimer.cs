using System.Runtime.InteropServices;

namespace Pagetide.Linux.Native;

/// <summary>
/// Interrupts the calling thread's system calls until disposed. The kernel sends the signal, so it comes even if this
/// process gets no CPU. It repeats, in case the first comes before the call has begun.
/// </summary>
internal readonly unsafe ref partial struct InterruptTimer
{
    /// <summary>A real-time signal that neither the C library nor the runtime uses.</summary>
    private const int Signal = 40;

    private const int MonotonicClock = 1;
    private const int SIGEV_THREAD_ID = 4;

    private readonly int _timer;

    public InterruptTimer(TimeSpan interval)
    {
        // struct sigaction: the handler, then the mask. With every signal masked, the collector cannot stop the thread
        // inside the handler, where it could not walk the stack.
        Span<long> action = stackalloc long[19];
        action[1..17].Fill(-1);
        action[0] = (long)(delegate*<int, void>)&DoNothing;

        // struct sigevent: a value, the signal, how to send it, and the thread.
        Span<int> sending = stackalloc int[16];
        (sending[2], sending[3], sending[4]) = (Signal, SIGEV_THREAD_ID, Libc.ThreadId);
        long nanoseconds = (long)interval.TotalNanoseconds;
        long* times = stackalloc long[] { 0, nanoseconds, 0, nanoseconds };
        int timer = -1;
        Signals.Unblock(Signal);
        fixed (int* how = sending)
        {
            IsArmed = nanoseconds > 0 && sigaction(Signal, action, 0) == 0
                && Libc.syscall(Libc.IsArm64 ? 107 : 222, MonotonicClock, (long)how, (long)&timer) == 0
                && Libc.syscall(Libc.IsArm64 ? 110 : 223, timer, 0, (long)times) == 0;
        }

        _timer = timer;
    }

    /// <summary>If not, no signal will come.</summary>
    public bool IsArmed { get; }

    public void Dispose() => Libc.syscall(Libc.IsArm64 ? 111 : 226, _timer);

    // Compiled ahead of time, this is a bare return, which needs nothing of the runtime.
    private static void DoNothing(int _)
    {
    }

    [LibraryImport("libc", SetLastError = true)]
    private static partial int sigaction(int signal, ReadOnlySpan<long> action, nint former);
}
