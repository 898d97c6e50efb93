namespace Pagetide.Cli.Daemon;

/// <summary>
/// The control thread: sample, decide, hand out work. It makes no call that can block, and allocates nothing.
/// </summary>
internal sealed class ControlLoop : IDisposable
{
    private readonly AutoResetEvent _wake = new(initialState: false);
    private volatile Settings _settings;
    private BudgetedTimer _busyTick;

    public ControlLoop(KernelRoot root, Settings settings, JobProcessTree? job = null)
    {
        (Machine, _settings) = (new(root, job, Wake), settings);
        Sample = new() { PageBytes = Environment.SystemPageSize, Groups = new(settings.IsHelper) };
    }

    /// <summary>Held through a tick, so that a snapshot taken under it is of one moment.</summary>
    public Lock Gate { get; } = new();

    public Machine Machine { get; }

    public Controller Controller { get; } = new();

    public Sample Sample { get; }

    /// <summary>Replaced whole, from the next tick on.</summary>
    public Settings Settings { get => _settings; set => _settings = value; }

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
            SampleNeeds needs = settings.Policy == PolicyKind.Paper ? SampleNeeds.Nodes | SampleNeeds.DiskRequests
                : settings.MakeRoom ? SampleNeeds.Allocations
                : SampleNeeds.None;
            Sample.TickCost = wasUnderIo ? _busyTick.Cost : default;
            if (wasUnderIo)
            {
                _busyTick.Begin(Sample.Time);
            }

            Machine.Observe(Sample, settings, needs, wasUnderIo);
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

    /// <summary>Lets another thread look at the table of cgroups, between two ticks.</summary>
    public T WithGroups<T>(Func<GroupTable, T> look)
    {
        lock (Gate)
        {
            return look(Sample.Groups);
        }
    }

    public void Sleep(TimeSpan time) => _wake.WaitOne((int)Math.Ceiling(time.TotalMilliseconds));

    // The event stays: a worker that is stuck in the kernel may yet come back and set it.
    public void Dispose() => Machine.Dispose();
}
