using Pagetide.Linux.Native;

namespace Pagetide.Bench.Jobs;

/// <summary>How long a thread has run, and how long it has waited for a CPU while ready to run.</summary>
internal readonly record struct SchedStat(double RunSeconds, double WaitSeconds)
{
    // 963047 46900 2
    /// <returns>Null if the thread has ended, or the kernel keeps no such figures and prints zeros.</returns>
    public static SchedStat? Read(string path)
    {
        var fields = new Fields(KernelFile.Read(path));
        return (fields.NextNumber(), fields.NextNumber(), fields.NextNumber()) is (long run, long wait, > 0)
            ? new(run / 1e9, wait / 1e9)
            : null;
    }
}
