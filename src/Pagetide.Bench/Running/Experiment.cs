using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Jobs;
using Pagetide.Bench.Mpi;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Results;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Running;

/// <summary>A warm-up, then interleaved rounds of every arm. All ranks run it in lockstep.</summary>
internal sealed class Experiment(RunPlan plan, MpiWorld world, CancellationToken cancel) : IDisposable
{
    private const int MaxTries = 3;

    private Scratch? _scratch;
    private HostRunner? _hostRunner;

    /// <summary>The arms of a round, starting one later each time, so that no arm always comes first.</summary>
    public static IEnumerable<T> InOrder<T>(IReadOnlyList<T> arms, int round) =>
        arms.Select((_, place) => arms[(place + round) % arms.Count]);

    /// <param name="recorder">On rank 0 only.</param>
    public void Run(Recorder? recorder)
    {
        world.RunOnAllRanks(Open);
        var arms = RunnableArms(recorder);
        var job = CreateJob();
        world.RunOnAllRanks(() => recorder?.Begin(_scratch));

        if (plan.Command.Count > 0 && plan.Hold != Amount.OfBytes(0))
        {
            MeasureArm(ArmNamed(ArmResult.Quiet), job, seconds: null, isTrial: true);
        }

        world.RunOnAllRanks(() =>
        {
            var memory = _hostRunner?.Hold();
            recorder?.NoteMemory(memory);
        });

        // The warm-up JIT-compiles this program, and measures the noise on the stock kernel.
        string warmUp = arms is [{ Name: ArmResult.Quiet }] ? ArmResult.Quiet : ArmResult.Stock;
        MeasureArm(ArmNamed(warmUp), job, plan.Seconds > 1 ? 1 : plan.Seconds);
        recorder?.StartRounds();
        int repeatsLeft = plan.Repeats ?? Math.Max(MaxTries - 1, plan.Rounds * arms.Count * 2 / 3);
        for (int round = 0; round < plan.Rounds; round++)
        {
            foreach (var arm in InOrder(arms, round))
            {
                var (ranks, disturbance) = MeasureArm(arm, job, plan.Seconds);
                for (int tries = 1;
                    disturbance is not null && tries < MaxTries && repeatsLeft > 0;
                    tries++, repeatsLeft--)
                {
                    recorder?.NoteRepeat(new(arm.Name, round, disturbance));
                    (ranks, disturbance) = MeasureArm(arm, job, plan.Seconds);
                }

                world.RunOnAllRanks(() => recorder?.Add(arm, round, ranks, disturbance));
            }
        }
    }

    public void Dispose()
    {
        using (_scratch)
        {
            _hostRunner?.Dispose();
        }
    }

    private static Arm ArmNamed(string name) => ArmCatalog.All.Single(arm => arm.Name == name);

    private void Open()
    {
        if (!world.IsHostRunner)
        {
            return;
        }

        if (plan.LimitBytes is not null && MemoryCgroup.FindObstacle(new(plan.KernelRoot)) is { } obstacle)
        {
            throw new BenchException($"--limit cannot be used: {obstacle}.");
        }

        using var kernel = new KernelSettings(plan.KernelRoot);
        if (kernel.Recover())
        {
            Console.Error.WriteLine($"Restored the kernel settings that a killed run left changed on {world.Host}.");
        }

        if (plan.CacheDirectory is { } kept)
        {
            Scratch.RequirePageCache(Directory.CreateDirectory(kept).FullName);
        }

        _scratch = new Scratch(plan.Directory, plan.CacheDirectory);
        Environment.SetEnvironmentVariable(CommandJob.OutputVariable, _scratch.OutputDirectory);
        var noise = plan.Noise with { JobPids = plan.Noise.Access is Access.Job ? world.HostPids : [] };
        _hostRunner = new HostRunner(plan with { Noise = noise }, _scratch, cancel);
    }

    private List<Arm> RunnableArms(Recorder? recorder)
    {
        List<Arm> runnable = [];
        foreach (var arm in plan.Arms)
        {
            string?[] reasons = world.AllGather(world.IsHostRunner ? arm.FindSkipReason(plan) : null);
            if (reasons.OfType<string>().FirstOrDefault() is { } reason)
            {
                recorder?.Skip(arm, reason);
            }
            else
            {
                runnable.Add(arm);
            }
        }

        if (runnable.Count == 0)
        {
            world.RunOnAllRanks(
                () => throw new BenchException("none of the arms can run here. Choose others with --arms."));
        }

        return runnable;
    }

    private IJob CreateJob()
    {
        int[] cpus = plan.Cpus.Job.ToArray();
        var steps = new StepJob(
            world, plan.Job, world.Size > 1 ? [cpus[world.LocalRank]] : cpus, plan.StepSeconds, plan.Seconds ?? 0)
        {
            IsLate = plan.IsJobLate,
        };
        return plan.Command.Count == 0
            ? steps
            : new CommandJob(plan.Command, plan.Cpus.Job, plan.LogPath, _scratch!.PathOf("job.log"), steps);
    }

    /// <summary>Divides the rate among this host's threads or ranks, in whole pages for each quiet step.</summary>
    private StepReads? ShareReads()
    {
        string?[] hosts = world.AllGather(world.Host), paths = world.AllGather(_hostRunner?.ReadPath);
        double bytes = (plan.Noise.ReadBytesPerSecond ?? 0) * plan.StepSeconds / plan.Cpus.Job.Count;
        long pages = (long)Math.Ceiling(bytes / Environment.SystemPageSize);
        return paths[Array.IndexOf(hosts, world.Host)] is { } path
            ? new(path, pages * Environment.SystemPageSize, plan.Noise.Folios)
            : null;
    }

    /// <summary>One round of one arm. Rank 0 gets what every rank recorded, and all get any disturbance.</summary>
    private (RankRecord[] Ranks, string? Disturbance) MeasureArm(
        Arm arm, IJob job, double? seconds, bool isTrial = false)
    {
        GC.Collect();
        world.RunOnAllRanks(() => _hostRunner?.SetUp(arm, isTrial));

        var state = new RoundState
        {
            Reads = plan.Noise.Access is Access.Job ? ShareReads() : null,
            CommandWrapper = _hostRunner?.CommandWrapper ?? [],
        };
        using var onCancel = cancel.Register(() => state.Advance(Phase.Aborted));
        var measuring = Task.Factory.StartNew(
            () => state.AbortOnFailure(() => _hostRunner?.Measure(state, job, seconds)),
            TaskCreationOptions.LongRunning);
        RankRecord? record = null;
        world.RunOnAllRanks(() =>
        {
            JobRecord steps;
            try
            {
                steps = state.AbortOnFailure(() => job.Run(state));
                state.Advance(Phase.Done);
            }
            catch (BenchException) when (_hostRunner?.HasOutgrownLimit is true)
            {
                throw new BenchException("the job needs more memory than its --limit, and was killed. Raise that.");
            }
            finally
            {
                // The measuring thread uses the arm's context, so it must end before that is disposed.
                Task.WaitAny(measuring);
            }

            cancel.ThrowIfCancellationRequested();
            record = new(world.IsLeader ? steps : steps with { StepSeconds = [] }, measuring.GetAwaiter().GetResult());
            _hostRunner?.TearDown();
        });
        return (
            world.GatherToRoot(record!), world.AllGather(record!.Host?.Disturbance).OfType<string>().FirstOrDefault());
    }
}

/// <param name="Host">Null unless the rank is a host runner.</param>
internal sealed record RankRecord(JobRecord Job, HostRecord? Host);
