namespace Pagetide.Linux.Threads;

/// <summary>
/// Work that recurs, and costs more on a larger machine. It is spaced out by its own measured cost,
/// so it never takes more than a set share of a CPU.
/// </summary>
internal struct Chore
{
    private TimeSpan _doneAt;
    private TimeSpan _cpuAtStart;
    private TimeSpan _lastCost;
    private TimeSpan _cost;

    public readonly TimeSpan WaitAt(TimeSpan now, TimeSpan interval, double cpuShare) =>
        _doneAt == default ? default : Clock.Longer(default, _doneAt + Clock.Longer(interval, _cost / cpuShare) - now);

    public bool TryBegin(TimeSpan now, TimeSpan interval, double cpuShare)
    {
        if (WaitAt(now, interval, cpuShare) > TimeSpan.Zero)
        {
            return false;
        }

        (_doneAt, _cpuAtStart) = (now, Clock.ThreadCpuTime);
        return true;
    }

    // A run that met a page fault, or lost its virtual CPU, says nothing of the next,
    // so the cheaper of the last two counts.
    public void End()
    {
        TimeSpan cost = Clock.ThreadCpuTime - _cpuAtStart;
        (_cost, _lastCost) = (Clock.Shorter(cost, _lastCost), cost);
    }
}
