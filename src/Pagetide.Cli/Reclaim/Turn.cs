namespace Pagetide.Cli.Reclaim;

/// <summary>
/// Calls that free the same node take turns: each would else evict for the others' balloons too. Root's come first.
/// </summary>
internal sealed class Turn : IDisposable
{
    private readonly List<NodeLock> _locks = [];

    private Turn()
    {
    }

    public bool IsWantedByRoot { get => field = field || _locks.Exists(each => each.IsWantedByRoot()); private set; }

    /// <summary>Null if time ran out first. Nodes are taken in order, so no two calls wait for each other.</summary>
    public static Turn? Await(IEnumerable<int> nodes, Deadline deadline)
    {
        Turn turn = new();
        turn._locks.AddRange(nodes.Order().Select(node => new NodeLock(node)));
        bool isTaken = turn._locks.TrueForAll(each => TryUntil(deadline, each.TryTakeFromRoot));
        bool isRoot = Environment.IsPrivilegedProcess;
        Deadline forUsers = isRoot ? new(Times.Min(Waits.RootsPatience, deadline.Left / 4)) : deadline;
        if (isTaken && turn._locks.TrueForAll(each => TryUntil(forUsers, each.TryTake) || isRoot))
        {
            return turn;
        }

        turn.Dispose();
        return null;
    }

    /// <summary>Leaves root, which asks only so often, the time to take the nodes.</summary>
    public static void GiveWay(Deadline deadline) => Thread.Sleep(Times.Min(4 * Waits.Poll, deadline.Left));

    public void Dispose() => _locks.ForEach(each => each.Dispose());

    public static bool TryUntil(Deadline deadline, Func<bool> attempt)
    {
        while (!attempt())
        {
            if (deadline.HasPassed)
            {
                return false;
            }

            Thread.Sleep(Times.Min(Waits.Poll, deadline.Left));
        }

        return true;
    }
}
