using System.Collections.Concurrent;
using Pagetide.Bench.Logs;
using Pagetide.Bench.Processes;
using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Jobs;

/// <summary>A user's command as the job. A round is one whole run of it.</summary>
/// <param name="logPath">The WRF or LAMMPS log that it writes; null to look in its output.</param>
/// <param name="leadInJob">
/// Keeps the CPUs busy during the lead-in, so that the command starts only once the noise is running.
/// </param>
internal sealed class CommandJob(
    IReadOnlyList<string> command, CpuSet cpus, string? logPath, string outputPath, StepJob leadInJob)
    : IJob
{
    public const string OutputVariable = "PAGETIDE_BENCH_OUTPUT";

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    private readonly ConcurrentDictionary<int, bool> _pids = [];

    /// <summary>
    /// The command's processes are found by polling, so a new one is recognised only after the next poll.
    /// </summary>
    public bool Owns(int pid, int thread) => _pids.ContainsKey(pid);

    public JobRecord Run(RoundState state)
    {
        leadInJob.LeadIn(state);
        _pids.Clear();
        DateTime? logWrittenBefore = logPath is null ? null : File.GetLastWriteTimeUtc(logPath);
        Dictionary<int, SchedStat> threads = [];
        var (usage, start) = (ResourceUsage.OfEndedChildren, Clock.Seconds);
        using var child = new ChildProcess(command, cpus, outputPath, state.CommandWrapper);
        do
        {
            if (state.Phase is Phase.Aborted)
            {
                return new([], []);
            }

            Observe(child.Id, threads);
        }
        while (!child.WaitForEnd(PollInterval));

        double wallSeconds = Clock.Seconds - start;
        usage = ResourceUsage.OfEndedChildren.Since(usage);
        state.Advance(Phase.Done);
        child.RequireSuccess();
        if (logPath is not null && File.GetLastWriteTimeUtc(logPath) == logWrittenBefore)
        {
            throw new BenchException(
                $"the command did not write {logPath}. Give --log the file that it writes its steps to.");
        }

        double waited = threads.Values.Sum(thread => thread.WaitSeconds);
        double ran = threads.Values.Sum(thread => thread.RunSeconds);
        return new(
            [.. (ReadSteps() ?? [wallSeconds]).Select(Clock.Trim)],
            [],
            wallSeconds,
            usage,
            ran > 0 ? waited / (waited + ran) : null);
    }

    private void Observe(int root, Dictionary<int, SchedStat> threads)
    {
        foreach (int pid in ProcessTree.Of(root))
        {
            _pids[pid] = true;
            foreach (int thread in ProcessTree.Threads(pid))
            {
                if (SchedStat.Read($"/proc/{pid}/task/{thread}/schedstat") is { } stat)
                {
                    threads[thread] = stat;
                }
            }
        }
    }

    private double[]? ReadSteps()
    {
        try
        {
            return StepLog.Read(logPath ?? outputPath)?.Main switch
            {
                { AfterStartupSeconds: [_, ..] steps } => steps,
                { Steps: > 0 } series => [series.TotalSeconds / series.Steps],
                _ => logPath is null
                    ? null
                    : throw new BenchException($"{logPath} holds no step times of WRF or LAMMPS."),
            };
        }
        catch (InvalidDataException error)
        {
            // The command's output need not be a log. Only a file named with --log must parse.
            return logPath is null ? null : throw new BenchException($"cannot use {logPath}: {error.Message}");
        }
    }
}
