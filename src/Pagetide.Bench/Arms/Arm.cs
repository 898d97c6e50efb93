using Pagetide.Bench.Running;

namespace Pagetide.Bench.Arms;

/// <summary>One way of dealing with the noise.</summary>
/// <param name="SetUp">Prepares a stage for one round, and starts its noise process if the arm has one.</param>
/// <param name="Needs">Each gives the reason why the arm cannot run, or null.</param>
internal sealed record Arm(string Name, string Description, Action<Stage> SetUp, params Func<RunPlan, string?>[] Needs)
{
    public string? FindObstacle(RunPlan plan) =>
        Needs.Select(need => need(plan)).FirstOrDefault(reason => reason is not null);
}
