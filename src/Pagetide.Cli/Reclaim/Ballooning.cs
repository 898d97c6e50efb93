namespace Pagetide.Cli.Reclaim;

/// <summary>Grows a balloon on each of some nodes, a step at a time, for as long as that is safe.</summary>
internal sealed class Ballooning(ControlLoop loop, Deadline deadline, Turn turn)
{
    private const string Method = "balloon";

    private const string SwapCause = "no reclaim file can be used for it, and going on without one could swap; "
        + "set vm.swappiness=0 or turn swap off";

    private const string LimitCause = "no reclaim file can be used for it, and going on without one would reach this "
        + "cgroup's memory limit; run outside the limit, or ask for less with --free";

    private readonly OwnLimits _limits = new();
    private readonly Swap _swap = new(KernelRoot.Live);

    public Dictionary<Pool, NodeOutcome> Run(Pool[] nodes)
    {
        var targets = nodes.ToDictionary(pool => pool, pool => new BalloonTarget(pool.Decision.TargetBytes));
        Dictionary<Pool, NodeOutcome> outcomes = [];
        while (targets.Count > 0)
        {
            Dictionary<Pool, (BalloonState? State, NodeOutcome Outcome)> ends = Inflate(targets);
            loop.Tick();
            foreach ((Pool pool, (BalloonState? state, NodeOutcome outcome)) in ends)
            {
                // A job can have what waits on the CPUs' lists, so only the first balloon can fall short.
                outcomes.TryAdd(pool, outcome);
                if (targets.Remove(pool, out BalloonTarget target) && state == BalloonState.Reached
                    && target.Next(pool.Memory.FreeBytes) is BalloonTarget next)
                {
                    targets[pool] = next;
                }
            }
        }

        return outcomes;
    }

    private Dictionary<Pool, (BalloonState?, NodeOutcome)> Inflate(Dictionary<Pool, BalloonTarget> targets)
    {
        Dictionary<Pool, (BalloonState?, NodeOutcome)> ends = [];
        var growing = targets.ToDictionary(
            node => node.Key, node => (Balloon: new Balloon(node.Key.Id.Node), new BalloonGrowth(node.Value.Bytes)));
        void End(Pool pool, BalloonState? state, string? cause)
        {
            growing.Remove(pool, out var node);
            ends[pool] = (state, new(node.Balloon.HeldBytes > 0 ? Method : NodeOutcome.None, cause));
            node.Balloon.Dispose();
        }

        while (growing.Count > 0)
        {
            loop.Tick();
            (long? roomBytes, string? obstacle) = (_limits.ReadRoomBytes(), FindObstacle());
            List<NodeContents> contents = NodeContentsReader.Read(KernelRoot.Live, Environment.SystemPageSize);
            foreach ((Pool pool, (Balloon balloon, BalloonGrowth growth)) in growing.ToArray())
            {
                bool hasSlab = contents.Exists(node => node.Id == pool.Id.Node && node.HasSlabToFree);
                BalloonStep step = growth.Next(pool.Memory, balloon.HeldBytes, hasSlab, roomBytes);
                if (step.State != BalloonState.Growing)
                {
                    End(pool, step.State, step.State == BalloonState.AtCgroupLimit ? LimitCause : null);
                }
                else if (obstacle is not null)
                {
                    End(pool, null, obstacle);
                }
                else
                {
                    balloon.BeginGrowing(step.Bytes, step.ReadsAgain);
                    roomBytes -= step.Bytes;
                }
            }

            foreach ((Pool pool, (Balloon balloon, _)) in growing.ToArray())
            {
                if (!balloon.TryEndGrowing(deadline.Left, out string? error) || error is not null)
                {
                    End(pool, null, error is null ? deadline.Complaint : $"memory cannot be taken there: {error}");
                }
            }
        }

        return ends;
    }

    private string? FindObstacle() =>
        _swap.IsPossibleAnywhere() ? SwapCause : turn.IsWantedByRoot ? "it gave way to root's call" : null;
}
