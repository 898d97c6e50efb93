using System.Runtime.InteropServices;

namespace Pagetide.Linux.Native;

internal static partial class DescriptorLimit
{
    private const int RLIMIT_NOFILE = 7;

    /// <summary>
    /// Takes all that the hard limit allows. Jobs' files alone could use up the usual 1,024, and then no file of
    /// /proc could be read.
    /// </summary>
    public static void Raise()
    {
        Span<ulong> softAndHard = stackalloc ulong[2];
        if (getrlimit(RLIMIT_NOFILE, softAndHard) == 0)
        {
            _ = setrlimit(RLIMIT_NOFILE, [softAndHard[1], softAndHard[1]]);
        }
    }

    [LibraryImport("libc")]
    private static partial int getrlimit(int resource, Span<ulong> softAndHard);

    [LibraryImport("libc")]
    private static partial int setrlimit(int resource, ReadOnlySpan<ulong> softAndHard);
}
