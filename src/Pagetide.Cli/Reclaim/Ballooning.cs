using Pagetide.Linux.Cgroups;

namespace Pagetide.Cli.Reclaim;

/// <summary>Grows a balloon on each of some nodes, a step at a time, for as long as that is safe.</summary>
internal sealed class Ballooning(ControlLoop loop, Deadline deadline)
{
    private const string Method = "balloon";

    private const string SwapCause = "no reclaim file can be used for it, and going on without one could swap; "
        + "set vm.swappiness=0 or turn swap off";

    private readonly OwnLimits _limits = new();
    private readonly Swap _swap = new(KernelRoot.Live);
    private readonly long _swappedPagesAtStart = Swap.ReadSwappedOutPages();

    public static Dictionary<Pool, NodeOutcome> Run(Pool[] nodes, ControlLoop loop, Deadline deadline)
    {
        Ballooning ballooning = new(loop, deadline);
        var outcomes = ballooning.Inflate(nodes.ToDictionary(pool => pool, pool => pool.Decision.TargetBytes));

        // Part of a balloon ends on the CPUs' own free lists. A job can have it, but no figure shows it, so as much
        // again is freed if that can be done.
        loop.Tick();
        ballooning.Inflate(nodes
            .Where(pool => outcomes[pool].ShortBytes == 0 && pool.Memory.FreeBytes < pool.Decision.TargetBytes)
            .ToDictionary(pool => pool, pool => (2 * pool.Decision.TargetBytes) - pool.Memory.FreeBytes));
        return outcomes;
    }

    private static string? CauseOf(BalloonState state, in PoolSample node) => state switch
    {
        BalloonState.NoCacheLeft => $"{FreeMemoryPolicy.BudgetOf(node).WhyNone.Text}; ask for less with --free",
        BalloonState.CouldSwap => SwapCause,
        BalloonState.AtCgroupLimit => "no reclaim file can be used for it, and going on without one would reach this "
            + "cgroup's memory limit; run outside the limit, or ask for less with --free",
        _ => null,
    };

    private Dictionary<Pool, NodeOutcome> Inflate(Dictionary<Pool, long> targets)
    {
        Dictionary<Pool, NodeOutcome> outcomes = [];
        var growing = targets.Keys.ToDictionary(pool => pool, pool => new Balloon(pool.Id.Node));
        void End(Pool pool, string? cause)
        {
            growing.Remove(pool, out Balloon? balloon);
            long shortBytes = cause is null ? 0 : targets[pool] - pool.Memory.FreeBytes - balloon!.HeldBytes;
            outcomes[pool] = new(balloon!.HeldBytes > 0 ? Method : "none", targets[pool], shortBytes, cause);
            balloon.Dispose();
        }

        while (growing.Count > 0)
        {
            loop.Tick();
            BalloonLimits limits = ReadLimits();
            bool hasSwapped = Swap.ReadSwappedOutPages() > _swappedPagesAtStart;
            foreach ((Pool pool, Balloon balloon) in growing.ToArray())
            {
                BalloonStep step = BalloonStep.Next(pool.Memory, targets[pool], balloon.HeldBytes, limits);
                if (step.State != BalloonState.Growing || hasSwapped)
                {
                    End(pool, step.State == BalloonState.Growing ? SwapCause : CauseOf(step.State, pool.Memory));
                }
                else
                {
                    balloon.BeginGrowing(step.Bytes);
                    limits = limits with { CgroupRoomBytes = limits.CgroupRoomBytes - step.Bytes };
                }
            }

            foreach ((Pool pool, Balloon balloon) in growing.ToArray())
            {
                if (!balloon.TryEndGrowing(deadline.Left, out string? error) || error is not null)
                {
                    End(pool, error is null ? deadline.Complaint : $"memory cannot be taken there: {error}");
                }
            }
        }

        return outcomes;
    }

    private BalloonLimits ReadLimits() => new(
        _limits.Read().Min(limit => (long?)limit.FreeBytes),
        _swap.IsPossible(),
        NodeSampling.UsesGenerations(KernelRoot.Live.GenerationsPath));
}
