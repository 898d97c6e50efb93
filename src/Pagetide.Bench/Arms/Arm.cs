using Pagetide.Bench.Running;

namespace Pagetide.Bench.Arms;

/// <summary>One configuration to measure, such as the stock kernel or pagetide.</summary>
/// <param name="SetUp">Prepares the host for one round, and starts the noise process if the arm has one.</param>
/// <param name="Requirements">Each gives the reason why the arm cannot run, or null.</param>
internal sealed record Arm(
    string Name, string Description, Action<ArmContext> SetUp, params Func<RunPlan, string?>[] Requirements)
{
    /// <summary>It does not free old cache, so if that goes, something else has emptied it.</summary>
    public bool KeepsCacheFull { get; init; }

    public string? FindSkipReason(RunPlan plan) =>
        Requirements.Select(check => check(plan)).FirstOrDefault(reason => reason is not null);
}
