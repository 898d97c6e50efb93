namespace Pagetide.Linux.Threads;

/// <summary>Times recurring work by a <see cref="Cadence"/>, measuring what each run costs.</summary>
internal struct BudgetedTimer
{
    private TimeSpan _doneAt;
    private TimeSpan _cpuAtStart;
    private TimeSpan _lastCost;

    /// <summary>The cheaper of the last two runs: one that met a page fault says nothing of the next.</summary>
    public TimeSpan Cost { get; private set; }

    public readonly TimeSpan WaitAt(TimeSpan now, Cadence cadence) =>
        _doneAt == default ? default : Times.Max(default, _doneAt + cadence.IntervalAt(Cost) - now);

    public bool TryBegin(TimeSpan now, Cadence cadence)
    {
        bool isDue = WaitAt(now, cadence) == TimeSpan.Zero;
        if (isDue)
        {
            Begin(now);
        }

        return isDue;
    }

    public void Begin(TimeSpan now) => (_doneAt, _cpuAtStart) = (now, Clock.ThreadCpuTime);

    public void End()
    {
        TimeSpan cost = Clock.ThreadCpuTime - _cpuAtStart;
        (Cost, _lastCost) = (Times.Min(cost, _lastCost), cost);
    }
}
