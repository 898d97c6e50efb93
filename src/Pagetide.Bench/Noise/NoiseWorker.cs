using System.Text.Json;
using Pagetide.Bench.Processes;
using Pagetide.Core.Cpus;
using Pagetide.Linux.Cpus;

namespace Pagetide.Bench.Noise;

/// <summary>
/// The main loop of a noise process. The first line on standard input is the plan, the second starts the I/O, and each
/// further line asks for the counters. It replies to all but the second. It exits at the end of its input, so that it
/// never outlives the benchmark.
/// </summary>
internal static class NoiseWorker
{
    /// <summary>The one argument that makes pagetide-bench a noise process.</summary>
    public const string Argument = "--be-noise";

    private static volatile string? _failure;

    public static int Run()
    {
        using var input = new StreamReader(Console.OpenStandardInput());
        using var output = new StreamWriter(Console.OpenStandardOutput()) { AutoFlush = true };
        void Answer(NoiseCount count) =>
            output.WriteLine(JsonSerializer.Serialize(count, NoiseJson.Default.NoiseCount));

        if (input.ReadLine() is not { } json)
        {
            return BenchException.Failed;
        }

        var plan = JsonSerializer.Deserialize(json, NoiseJson.Default.NoisePlan)!;
        bool pinned = CpuSet.TryParse(plan.Cpus, out var cpus) && Affinity.TrySetAllThreads(cpus);
        Answer(new(Failure: pinned ? null : $"cannot run on CPUs {plan.Cpus}."));
        if (input.ReadLine() is null)
        {
            return 0;
        }

        long JobReadBytes() => plan.JobPids.Sum(pid => ProcessInfo.ReadField(pid, "io", "rchar") ?? 0);

        long jobReadBytes = JobReadBytes();
        var pacer = new Pacer(plan.Bursts);
        var reader = plan.Access is null or Access.Job ? null : new Reader(plan, pacer);
        var writer = plan.Write is null ? null : new Writer(plan.Write, plan.Folios, pacer);
        using var shell = plan.Command is null ? null : new ShellNoise(plan);
        Start(reader is null ? null : reader.Run);
        Start(writer is null ? null : writer.Run);
        Start(shell is null ? null : shell.Run);

        while (input.ReadLine() is not null)
        {
            Answer(new(
                ReadBytes: shell is null ? reader?.ReadBytes ?? JobReadBytes() - jobReadBytes : ShellNoise.ReadBytes,
                WrittenBytes: shell is null ? writer?.WrittenBytes ?? 0 : ShellNoise.WrittenBytes,
                MissedBytes: reader?.MissedBytes ?? 0,
                RereadBytes: reader?.RereadBytes ?? 0,
                IoSeconds: Bursts.IoSecondsIn(pacer.ElapsedSeconds, plan.Bursts),
                Failure: _failure));
        }

        return 0;
    }

    private static void Start(Action? stream)
    {
        if (stream is not null)
        {
            Task.Factory.StartNew(stream, TaskCreationOptions.LongRunning).ContinueWith(
                failed => _failure = failed.Exception!.GetBaseException().Message,
                TaskContinuationOptions.OnlyOnFaulted | TaskContinuationOptions.ExecuteSynchronously);
        }
    }
}
