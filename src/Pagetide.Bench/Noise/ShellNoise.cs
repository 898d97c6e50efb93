using Pagetide.Bench.Processes;
using Pagetide.Linux.Cpus;

namespace Pagetide.Bench.Noise;

/// <summary>A user's command as the noise. It is started again whenever it ends well.</summary>
internal sealed class ShellNoise(NoisePlan plan) : IDisposable
{
    public const string FileVariable = "PAGETIDE_BENCH_FILE";

    private const double ShortestRunSeconds = 0.1;

    private readonly Lock _lock = new();
    private Child? _child;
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

            // One that puts its work in the background would otherwise be started without end.
            if (Clock.Seconds - start < ShortestRunSeconds)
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

    // A parent's counters take in those of each child that has ended.
    private static long SumOverTree(string counter) =>
        ProcessTree.Of(Environment.ProcessId).Sum(pid => ProcessInfo.ReadField(pid, "io", counter) ?? 0);

    private Child? StartNext()
    {
        lock (_lock)
        {
            if (_stopped)
            {
                return null;
            }

            _child?.Dispose();
            return _child = new Child(["/bin/sh", "-c", plan.Command!], Affinity.Get(), plan.CommandLogPath!);
        }
    }
}
