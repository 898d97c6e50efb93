namespace Pagetide.Cli.Daemon;

/// <summary>
/// The control thread: sample, decide, hand out work. It makes no call that can block, and allocates nothing.
/// </summary>
internal sealed class ControlLoop : IDisposable
{
    private readonly AutoResetEvent _wake = new(initialState: false);
    private readonly bool _hasOwnPolicy;
    private volatile Settings _settings;
    private BudgetedTimer _busyTick;

    /// <param name="policy">Replaces the policy that the settings name.</param>
    public ControlLoop(KernelRoot root, Settings settings, JobProcessTree? job = null, IPolicy? policy = null) =>
        (Machine, Controller, _settings, _hasOwnPolicy) =
            (new(root, job, Wake), new(policy), settings, policy is not null);

    /// <summary>Held through a tick, so that a snapshot taken under it is of one moment.</summary>
    public Lock Gate { get; } = new();

    public Machine Machine { get; }

    public Controller Controller { get; }

    public Sample Sample { get; } = new() { PageBytes = Environment.SystemPageSize };

    /// <summary>Replaced whole, from the next tick on.</summary>
    public Settings Settings { get => _settings; set => _settings = value; }

    /// <inheritdoc cref="Sample.Caps"/>
    public CapExcess[] Caps { get => Volatile.Read(ref field); set => Volatile.Write(ref field, value); } = [];

    public long Ticks { get; private set; }

    /// <summary>Ticks that allocated: those in which a pool, a thread or a CPU was new.</summary>
    public long AllocatingTicks { get; private set; }

    public void Wake() => _wake.Set();

    public TickResult Tick()
    {
        lock (Gate)
        {
            long allocatedBytes = GC.GetAllocatedBytesForCurrentThread();
            (Settings settings, bool wasUnderIo) = (_settings, Controller.Result.IsUnderIo);
            SampleNeeds needs = settings.Policy == PolicyKind.Paper ? SampleNeeds.Pools | SampleNeeds.DiskRequests
                : _hasOwnPolicy ? SampleNeeds.Pools
                : settings.MakeRoom ? SampleNeeds.Allocations
                : SampleNeeds.None;
            (Sample.TickCost, Sample.Caps) = (wasUnderIo ? _busyTick.Cost : default, Caps);
            if (wasUnderIo)
            {
                _busyTick.Begin(Sample.Time);
            }

            Machine.Observe(Sample, needs, wasUnderIo);
            TickResult result = Controller.Tick(Sample, settings);
            if (wasUnderIo)
            {
                _busyTick.End();
            }

            Machine.Act(result, settings.Cpus, Sample.Time);
            Ticks++;
            AllocatingTicks += GC.GetAllocatedBytesForCurrentThread() == allocatedBytes ? 0 : 1;
            return result;
        }
    }

    /// <inheritdoc cref="ServiceLedger.Take"/>
    public (Served Nodes, KeyValuePair<string, Served>[] Groups) TakeLedger()
    {
        lock (Gate)
        {
            return Controller.Ledger.Take();
        }
    }

    public void NoteInLedger(string group, Served served)
    {
        lock (Gate)
        {
            Controller.Ledger.Add(group, served);
        }
    }

    /// <summary>All that file I/O has brought in since the start, less what the files backend has dropped.</summary>
    public long ReadUndroppedBytes()
    {
        lock (Gate)
        {
            return Math.Max(0, Controller.Machine.TotalGrownBytes - Controller.Files.Total.DroppedBytes);
        }
    }

    public void Sleep(TimeSpan time) =>
        _wake.WaitOne((int)Math.Ceiling(Machine.Placer.Pacer.Align(time).TotalMilliseconds));

    // The event stays: a worker that is stuck in the kernel may yet come back and set it.
    public void Dispose() => Machine.Dispose();
}
