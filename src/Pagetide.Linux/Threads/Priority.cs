using Pagetide.Linux.Native;

namespace Pagetide.Linux.Threads;

internal static class Priority
{
    private const int Niceness = -10;

    /// <summary>
    /// Lets reclaim keep up with many readers on its CPUs; it does no more work for that. Threads started later
    /// inherit it. Only root may.
    /// </summary>
    public static bool TryRaise() => Libc.setpriority(0, 0, Niceness) == 0;
}
