using Pagetide.Bench.Results;

namespace Pagetide.Bench.Jobs;

/// <summary>The parallel job whose steps are timed.</summary>
internal interface IJob
{
    /// <summary>Keeps the job's CPUs busy, and records its steps while the cue says so.</summary>
    JobRecord Run(Cue cue);

    /// <summary>Whether a thread is the job's. Called by the watcher while the job runs.</summary>
    bool Owns(int pid, int thread);
}

/// <param name="StolenFraction">Only for a command. That of a built-in job follows from its ranks.</param>
internal sealed record JobRecord(double[] StepSeconds, IReadOnlyList<RankSteps> Ranks, double? StolenFraction = null);
