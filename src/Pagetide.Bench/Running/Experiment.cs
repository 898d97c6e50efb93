using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Jobs;
using Pagetide.Bench.Mpi;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Running;

/// <summary>A warm-up, then interleaved rounds of every arm. All ranks go through it in step.</summary>
internal sealed class Experiment(RunPlan plan, Team team, CancellationToken cancel) : IDisposable
{
    private Scratch? _scratch;
    private Steward? _steward;

    /// <summary>The arms of a round, starting one later each time, so that no arm always comes first.</summary>
    public static IEnumerable<T> InOrder<T>(IReadOnlyList<T> arms, int round) =>
        arms.Select((_, place) => arms[(place + round) % arms.Count]);

    /// <param name="recorder">On rank 0 only.</param>
    public void Run(Recorder? recorder)
    {
        team.Together(Open);
        var arms = RunnableArms(recorder);
        var job = CreateJob();
        team.Together(() => recorder?.Begin(_scratch));

        // The warm-up compiles this program's code, and shows what the noise does on the stock kernel.
        string warmUp = arms is [{ Name: ArmResult.Quiet }] ? ArmResult.Quiet : ArmResult.Stock;
        Play(ArmCatalog.All.Single(arm => arm.Name == warmUp), job, plan.Seconds > 1 ? 1 : plan.Seconds);
        for (int round = 0; round < plan.Rounds; round++)
        {
            foreach (var arm in InOrder(arms, round))
            {
                var ranks = Play(arm, job, plan.Seconds);
                team.Together(() => recorder?.Add(arm, round, ranks));
            }
        }
    }

    public void Dispose()
    {
        using (_scratch)
        {
            _steward?.Dispose();
        }
    }

    private void Open()
    {
        if (!team.IsSteward)
        {
            return;
        }

        using var kernel = new KernelSettings(plan.KernelRoot);
        if (kernel.Recover())
        {
            Console.Error.WriteLine($"Restored the kernel settings that a killed run left changed on {team.Host}.");
        }

        if (plan.CacheDirectory is { } kept)
        {
            Scratch.RequirePageCache(Directory.CreateDirectory(kept).FullName);
        }

        _scratch = new Scratch(plan.Directory, plan.CacheDirectory);
        _steward = new Steward(plan, _scratch, cancel);
    }

    private List<Arm> RunnableArms(Recorder? recorder)
    {
        List<Arm> runnable = [];
        foreach (var arm in plan.Arms)
        {
            string?[] obstacles = team.ShareWithAll(team.IsSteward ? arm.FindObstacle(plan) : null);
            if (obstacles.OfType<string>().FirstOrDefault() is { } reason)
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
            team.Together(() => throw new BenchException("none of the arms can run here. Choose others with --arms."));
        }

        return runnable;
    }

    private IJob CreateJob()
    {
        int[] cpus = plan.Cpus.Job.ToArray();
        var steps = new StepJob(
            team, plan.Job, team.Size > 1 ? [cpus[team.LocalRank]] : cpus, plan.StepSeconds, plan.Seconds ?? 0);
        return plan.Command.Count == 0
            ? steps
            : new CommandJob(plan.Command, plan.Cpus.Job, plan.LogPath, _scratch!.PathOf("job.log"), steps);
    }

    /// <summary>One round of one arm. Rank 0 gets what every rank recorded.</summary>
    private RankRecord[] Play(Arm arm, IJob job, double? seconds)
    {
        GC.Collect();
        team.Together(() => _steward?.SetUp(arm));

        var cue = new Cue();
        using var onCancel = cancel.Register(() => cue.Advance(Phase.Aborted));
        var watcher = Task.Factory.StartNew(
            () => cue.AbortOnFailure(() => _steward?.Watch(cue, job, seconds)), TaskCreationOptions.LongRunning);
        RankRecord? record = null;
        team.Together(() =>
        {
            JobRecord steps;
            try
            {
                steps = cue.AbortOnFailure(() => job.Run(cue));
                cue.Advance(Phase.Done);
            }
            finally
            {
                // The watcher uses the stage, so it has to end first whatever happened.
                Task.WaitAny(watcher);
            }

            cancel.ThrowIfCancellationRequested();
            record = new(team.KeepsTime ? steps : steps with { StepSeconds = [] }, watcher.GetAwaiter().GetResult());
            _steward?.TearDown();
        });
        return team.SendToRankZero(record!);
    }
}

/// <param name="Host">Null unless the rank is a steward.</param>
internal sealed record RankRecord(JobRecord Job, HostRecord? Host);
