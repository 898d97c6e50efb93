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
        var targets = nodes.ToDictionary(pool => pool, pool => new BalloonTarget(pool.Decision.TargetBytes));
        var outcomes = ballooning.Inflate(targets);

        // A job can have what waits on the CPUs' lists, so only the first balloon can fall short.
        for (var latest = outcomes; latest.Count > 0; latest = ballooning.Inflate(targets))
        {
            loop.Tick();
            Dictionary<Pool, BalloonTarget> nextTargets = [];
            foreach ((Pool pool, NodeOutcome outcome) in latest)
            {
                if (outcome.Cause is null && targets[pool].Next(pool.Memory.FreeBytes) is BalloonTarget next)
                {
                    nextTargets[pool] = next;
                }
            }

            targets = nextTargets;
        }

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

    private Dictionary<Pool, NodeOutcome> Inflate(Dictionary<Pool, BalloonTarget> targets)
    {
        Dictionary<Pool, NodeOutcome> outcomes = [];
        var growing = targets.Keys.ToDictionary(pool => pool, pool => new Balloon(pool.Id.Node));
        void End(Pool pool, string? cause)
        {
            growing.Remove(pool, out Balloon? balloon);
            long targetBytes = targets[pool].Bytes;
            long shortBytes = cause is null ? 0 : targetBytes - pool.Memory.FreeBytes - balloon!.HeldBytes;
            outcomes[pool] = new(balloon!.HeldBytes > 0 ? Method : "none", targetBytes, shortBytes, cause);
            balloon.Dispose();
        }

        while (growing.Count > 0)
        {
            loop.Tick();
            BalloonLimits limits = ReadLimits();
            bool hasSwapped = Swap.ReadSwappedOutPages() > _swappedPagesAtStart;
            foreach ((Pool pool, Balloon balloon) in growing.ToArray())
            {
                BalloonStep step = BalloonStep.Next(pool.Memory, targets[pool].Bytes, balloon.HeldBytes, limits);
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
