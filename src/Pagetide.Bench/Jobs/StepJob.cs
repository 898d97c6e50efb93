using Pagetide.Bench.Mpi;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Results;
using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Jobs;

/// <summary>
/// The built-in job: each thread does the same work in every step and then waits for all others. Under MPI a rank has
/// one thread, and the wait is an Allreduce.
/// </summary>
internal sealed class StepJob : IJob
{
    private const string OwnSchedStat = "/proc/thread-self/schedstat";

    private readonly MpiWorld _world;
    private readonly int[] _cpus;
    private readonly Work[] _work;
    private readonly int[] _threadIds;
    private readonly long _units;
    private readonly int _expectedSteps;

    public StepJob(MpiWorld world, JobKind kind, int[] cpus, double stepSeconds, double roundSeconds)
    {
        (_world, _cpus, _threadIds) = (world, cpus, new int[cpus.Length]);
        _expectedSteps = (int)(2 * roundSeconds / stepSeconds) + 16;
        _work = OnEachCpu(_ => Work.Create(kind));
        _units = world.Max(OnEachCpu(thread => _work[thread].Calibrate(stepSeconds)).Max());
    }

    /// <summary>It leaves its CPUs idle until measuring starts.</summary>
    public bool IsLate { get; init; }

    public bool Owns(int pid, int thread) => _threadIds.Contains(thread) || _world.HostPids.Contains(thread);

    public JobRecord Run(RoundState state)
    {
        var barrier = new SpinBarrier(_cpus.Length);
        Func<Phase> decide = () =>
            (Phase)_world.Max((long)(_world.IsLeader || state.Phase is Phase.Aborted ? state.Phase : 0));
        StepReader?[] readers = [.. _cpus.Select(cpu => state.Reads is { } reads ? new StepReader(reads, cpu) : null)];
        try
        {
            var threads = OnEachCpu(thread => Step(thread, barrier, decide, readers[thread]));
            return new(
                threads[0].StepSeconds,
                [.. threads.Select(thread => thread.Rank)],
                threads[0].StepSeconds.Sum(),
                new(threads.Sum(one => one.Usage.KernelSeconds), threads.Sum(one => one.Usage.DiskReadBytes)));
        }
        finally
        {
            Array.ForEach(readers, reader => reader?.Dispose());
        }
    }

    /// <summary>Only keeps the CPUs busy until measuring starts.</summary>
    public void LeadIn(RoundState state) => OnEachCpu(thread =>
    {
        while (state.Phase is Phase.LeadIn)
        {
            PassTime(thread);
        }

        return thread;
    });

    private void PassTime(int thread)
    {
        if (IsLate)
        {
            Thread.Sleep(2);
        }
        else
        {
            _work[thread].Do(_units);
        }
    }

    private (double[] StepSeconds, RankSteps Rank, ResourceUsage Usage) Step(
        int thread, SpinBarrier barrier, Func<Phase> decide, StepReader? reader)
    {
        // Allocated ahead, so that no garbage collection falls into the measured steps.
        List<double> stepSeconds = new(_expectedSteps), workSeconds = new(_expectedSteps);
        _threadIds[thread] = int.Parse(Path.GetFileName(new DirectoryInfo("/proc/thread-self").LinkTarget!));
        while (barrier.SignalAndWait(decide) is Phase.LeadIn)
        {
            reader?.ReadStep();
            PassTime(thread);
        }

        var (before, usage) = (SchedStat.Read(OwnSchedStat), ResourceUsage.OfThisThread);
        double start = Clock.Seconds;
        for (var phase = Phase.Measuring; phase is Phase.Measuring;)
        {
            reader?.ReadStep();
            _work[thread].Do(_units);
            workSeconds.Add(Clock.Seconds - start);
            phase = barrier.SignalAndWait(decide);
            double end = Clock.Seconds;
            stepSeconds.Add(end - start);
            start = end;
        }

        double? stolen = SchedStat.Read(OwnSchedStat)?.WaitSeconds - before?.WaitSeconds;
        return (
            [.. stepSeconds.Select(Clock.Trim)],
            new(_world.Host, _cpus[thread], [.. workSeconds.Select(Clock.Trim)], stolen, _world.IsNoisy),
            ResourceUsage.OfThisThread.Since(usage));
    }

    /// <summary>The first CPU gets the calling thread, since only that one may call MPI.</summary>
    private T[] OnEachCpu<T>(Func<int, T> act)
    {
        T Pinned(int thread)
        {
            using var affinity = new AffinityScope(CpuSet.Of(_cpus[thread]));
            return act(thread);
        }

        Task<T>[] others =
        [
            .. Enumerable.Range(1, _cpus.Length - 1)
                .Select(thread => Task.Factory.StartNew(() => Pinned(thread), TaskCreationOptions.LongRunning)),
        ];
        return [Pinned(0), .. others.Select(other => other.GetAwaiter().GetResult())];
    }
}
