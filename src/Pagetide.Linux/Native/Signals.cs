using System.Runtime.InteropServices;

namespace Pagetide.Linux.Native;

internal static partial class Signals
{
    public const int Hangup = 1;
    public const int Interrupt = 2;
    public const int BrokenPipe = 13;
    public const int Terminate = 15;

    private const int Block = 0;

    public static void Ignore(int signal) => ssignal(signal, 1);

    public static void SetDefault(int signal) => ssignal(signal, 0);

    /// <summary>Keeps the signals that the daemon handles away from the calling thread.</summary>
    public static void BlockInThisThread()
    {
        const int Child = 17, Continue = 18, WindowChange = 28;
        Span<ulong> set = stackalloc ulong[16];
        foreach (int signal in (ReadOnlySpan<int>)[Hangup, Interrupt, Terminate, Child, Continue, WindowChange])
        {
            set[0] |= 1UL << (signal - 1);
        }

        pthread_sigmask(Block, set, 0);
    }

    // glibc's other name for signal(), which the daemon's link step takes away from the runtime.
    [LibraryImport("libc")]
    private static partial void ssignal(int signal, nint handler);

    [LibraryImport("libc")]
    private static partial void pthread_sigmask(int how, ReadOnlySpan<ulong> set, nint former);
}
