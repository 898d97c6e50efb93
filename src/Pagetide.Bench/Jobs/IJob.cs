using Pagetide.Bench.Results;

namespace Pagetide.Bench.Jobs;

/// <summary>The parallel job whose steps are timed.</summary>
internal interface IJob
{
    /// <summary>Keeps the job's CPUs busy, and records its steps during the measuring phase.</summary>
    JobRecord Run(RoundState state);

    /// <summary>Whether a thread is the job's. The measuring thread calls it while the job runs.</summary>
    bool Owns(int pid, int thread);
}

/// <param name="StolenFraction">Only for a command. That of a built-in job follows from its ranks.</param>
internal sealed record JobRecord(
    double[] StepSeconds, IReadOnlyList<RankSteps> Ranks, double WallSeconds = 0, ResourceUsage Usage = default,
    double? StolenFraction = null);
