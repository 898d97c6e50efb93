using Pagetide.Bench.Processes;
using Pagetide.Linux.Cpus;

namespace Pagetide.Bench.Noise;

/// <summary>A user's command as the noise. It is restarted whenever it exits with status 0.</summary>
internal sealed class ShellNoise(NoisePlan plan) : IDisposable
{
    public const string FileVariable = "PAGETIDE_BENCH_FILE";

    private const double MinRunSeconds = 0.1;

    private readonly Lock _lock = new();
    private ChildProcess? _child;
    private bool _stopped;

    /// <summary>What read calls returned, since sparse and network files make no block requests to count.</summary>
    public static long ReadBytes => SumOverTree("rchar");

    /// <summary>What was written to files, so not to pipes or /dev/null.</summary>
    public static long WrittenBytes => SumOverTree("write_bytes");

    public void Run()
    {
        Environment.SetEnvironmentVariable(FileVariable, plan.ReadPath);
        for (double start = Clock.Seconds; StartNext() is { } child; start = Clock.Seconds)
        {
            child.RequireSuccess();

            // A command that forks into the background would otherwise be restarted in a tight loop.
            if (Clock.Seconds - start < MinRunSeconds)
            {
                throw new BenchException(
                    "the command ended at once. Give it more to do, and keep it in the foreground.");
            }
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _stopped = true;
            _child?.Dispose();
        }
    }

    // /proc/PID/io includes the counters of children that have been reaped.
    private static long SumOverTree(string counter) =>
        ProcessTree.Of(Environment.ProcessId).Sum(pid => ProcessInfo.ReadField(pid, "io", counter) ?? 0);

    private ChildProcess? StartNext()
    {
        lock (_lock)
        {
            if (_stopped)
            {
                return null;
            }

            _child?.Dispose();
            return _child = new ChildProcess(["/bin/sh", "-c", plan.Command!], Affinity.Get(), plan.CommandLogPath!);
        }
    }
}
