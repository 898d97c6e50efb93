using System.Runtime.InteropServices;

namespace Pagetide.Linux.Native;

internal static partial class Signals
{
    public const int Hangup = 1;
    public const int Interrupt = 2;
    public const int BrokenPipe = 13;
    public const int Terminate = 15;
    public const int Child = 17;
    public const int Io = 29;

    private const int Default = 0;
    private const int Ignored = 1;
    private const int SIG_BLOCK = 0;
    private const int SIG_UNBLOCK = 1;
    private const int SetWords = 16;

    public static void Ignore(int signal) => ssignal(signal, Ignored);

    /// <summary>Undoes any ignoring or blocking of these signals that the calling thread inherited.</summary>
    public static void Receive(params ReadOnlySpan<int> signals)
    {
        foreach (int signal in signals)
        {
            ssignal(signal, Default);
        }

        Unblock(signals);
    }

    public static void Unblock(params ReadOnlySpan<int> signals) =>
        pthread_sigmask(SIG_UNBLOCK, SetOf(stackalloc ulong[SetWords], signals), 0);

    /// <summary>Takes the signal if it is pending, and does not wait.</summary>
    public static void Discard(int signal) => Await(default, signal);

    /// <summary>Takes one of these signals, which the thread has blocked. Returns it, or -1 at the timeout.</summary>
    public static int Await(TimeSpan timeout, params ReadOnlySpan<int> signals) => sigtimedwait(
        SetOf(stackalloc ulong[SetWords], signals),
        0,
        [(long)timeout.TotalSeconds, (long)(timeout.TotalSeconds % 1 * 1e9)]);

    public static void Block(params ReadOnlySpan<int> signals) =>
        pthread_sigmask(SIG_BLOCK, SetOf(stackalloc ulong[SetWords], signals), 0);

    /// <summary>Keeps the signals that the daemon handles away from the calling thread.</summary>
    public static void BlockInThisThread()
    {
        const int Continue = 18, WindowChange = 28;
        Block(Hangup, Interrupt, Terminate, Child, Continue, WindowChange);
    }

    private static Span<ulong> SetOf(Span<ulong> set, params ReadOnlySpan<int> signals)
    {
        foreach (int signal in signals)
        {
            set[0] |= 1UL << (signal - 1);
        }

        return set;
    }

    // glibc's other name for signal(), which the daemon's link step takes away from the runtime.
    [LibraryImport("libc")]
    private static partial void ssignal(int signal, nint handler);

    [LibraryImport("libc")]
    private static partial void pthread_sigmask(int how, ReadOnlySpan<ulong> set, nint former);

    [LibraryImport("libc")]
    private static partial int sigtimedwait(ReadOnlySpan<ulong> set, nint details, ReadOnlySpan<long> timeout);
}
