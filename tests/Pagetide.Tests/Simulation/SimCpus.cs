namespace Pagetide.Tests.Simulation;

/// <summary>
/// A large node's CPUs, on which reclaim takes time. Ranks that do their own I/O run on all but the first few, and the
/// real chooser places pagetide.
/// </summary>
internal sealed class SimCpus
{
    private const int Count = 128;

    private const double RankSystemShare = 0.1;

    private readonly SimMachine _machine;
    private readonly CpuChooser _chooser = new();
    private readonly CpuSet _spare;
    private readonly double _bytesPerCpuMillisecond;
    private readonly double[] _busyMilliseconds;
    private CpuChoice _choice;
    private TimeSpan _nextChoice;
    private double _turns;

    public SimCpus(SimMachine machine, int spareCount, long bytesPerCpuSecond)
    {
        (_machine, _bytesPerCpuMillisecond) = (machine, bytesPerCpuSecond / 1000.0);
        (_spare, _busyMilliseconds) = (CpuSet.Of([.. Enumerable.Range(0, spareCount)]), new double[spareCount]);
        _chooser.Allowed = _chooser.Online = CpuSet.Of([.. Enumerable.Range(0, Count)]);
        _chooser.Movers = DataMovers.None with
        {
            IoShares = Enumerable.Range(spareCount, Count - spareCount).ToDictionary(cpu => cpu, _ => RankSystemShare),
        };
        machine.Kernel.AwakeNodes = [];
        Array.ForEach(machine.Backends, backend => backend.IsThrottled = true);
    }

    /// <summary>Time that kswapd has taken from ranks.</summary>
    public double StolenSeconds { get; private set; }

    public double SpareCpuSeconds => _busyMilliseconds.Sum() / 1000;

    public void Fill(Sample sample)
    {
        if (sample.Time >= _nextChoice)
        {
            long ticks = (long)sample.Time.TotalMilliseconds / CpuLoad.TickMilliseconds;
            for (int cpu = 0; cpu < Count; cpu++)
            {
                bool isSpare = _spare.Contains(cpu);
                long system =
                    (long)(isSpare ? _busyMilliseconds[cpu] / CpuLoad.TickMilliseconds : ticks * RankSystemShare);
                _chooser.LoadOf(cpu).Add(isSpare ? 0 : ticks - system, system, isSpare ? ticks - system : 0);
            }

            _choice = _chooser.Choose(isFixed: false, _machine.Controller.Result.IsUrgent);
            _nextChoice = sample.Time + Cadence.CpuLoad(isUnderIo: true).IntervalAt(TimeSpan.Zero);
        }

        (sample.Placement, sample.UnhurriedPace) = (_choice.Placement, _choice.UnhurriedPace);
        sample.SpareLoad = _choice.SpareLoad;
    }

    /// <summary>Shares out a millisecond, and runs kswapd. Returns how many writes each request can make.</summary>
    public int Step()
    {
        SimNode[] awake = [.. _machine.Kernel.AwakeNodes!];
        int workers = _machine.Backends.Sum(backend => backend.Running);
        int steered = _machine.Controller.Result.Steering.Cpus.IsEmpty ? 0 : awake.Length;
        CpuSet chosen = _choice.Placement.Cpus;
        double workerShare = Math.Min(1, chosen.Count / Math.Max(1.0, workers + steered));
        double leftCpus = _spare.Count - (workers * workerShare);

        // A kswapd that is free to go anywhere finds an idle CPU, or else shares a rank's.
        double spareShare = Math.Min(1, leftCpus / Math.Max(1, awake.Length));
        double stolenShare = steered > 0 ? 0 : (1 - spareShare) / 2;
        foreach (SimNode node in awake)
        {
            _machine.Kernel.RunKswapd(node, (long)((spareShare + stolenShare) * _bytesPerCpuMillisecond));
        }

        StolenSeconds += awake.Length * stolenShare / 1000;
        foreach (int cpu in _spare.ToArray())
        {
            double own = chosen.Contains(cpu) ? workers * workerShare / chosen.Count : 0;
            _busyMilliseconds[cpu] += own + ((1 - own) * awake.Length * spareShare / Math.Max(1e-9, leftCpus));
        }

        _turns = (_turns % 1) + (workerShare * _bytesPerCpuMillisecond / SimBackend.ThrottledPieceBytes);
        return (int)_turns;
    }
}
