using Pagetide.Cli.Configuration;
using Pagetide.Core;
using Pagetide.Core.Backends;
using Pagetide.Core.Policies;
using Pagetide.Core.Sampling;
using Pagetide.Linux;
using Pagetide.Linux.Files;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Daemon;

/// <summary>
/// The control thread: sample, decide, hand out work, sleep. It makes no call that can block, and allocates nothing.
/// </summary>
internal sealed class ControlLoop : IDisposable
{
    /// <summary>Where a tick is costly, polls are spaced out to keep them under this share of a CPU.</summary>
    private const double PollCpuShare = 0.02;

    /// <summary>However costly a tick is, a longer wait would outlast the headroom.</summary>
    private static readonly TimeSpan LongestSpacing = TimeSpan.FromMilliseconds(20);

    /// <summary>
    /// Before 5.8, a job streaming at its limit moves no counter of the machine's, and must be looked for.
    /// </summary>
    private static readonly TimeSpan BlindScanInterval = TimeSpan.FromSeconds(5);

    private readonly AutoResetEvent _wake = new(initialState: false);
    private readonly Family? _family;
    private Counter _kswapdRuns;
    private Chore _busyTick;
    private TimeSpan _nextBlindScan;

    public ControlLoop(KernelRoot root, Family? family = null)
    {
        _family = family;
        Machine = new(root, new(null, PathFilter.Everything, family), Wake);
        Controller = new(new AdaptivePolicy(Settings.Tuning), new BackendChain(Machine.Backends));
    }

    /// <summary>
    /// Held through a tick. Another thread that takes it sees one whole state, and must not block meanwhile.
    /// </summary>
    public Lock Gate { get; } = new();

    public Machine Machine { get; }

    public Controller Controller { get; }

    public Sample Sample { get; } = new() { PageBytes = Environment.SystemPageSize };

    public Settings Settings { get; private set; } = new();

    public long Ticks { get; private set; }

    /// <summary>Ticks that allocated: those in which a pool, a thread or a CPU was new.</summary>
    public long AllocatingTicks { get; private set; }

    public long KswapdRunsDuringIo { get; private set; }

    public void Wake() => _wake.Set();

    public void Apply(Settings settings)
    {
        lock (Gate)
        {
            Controller.Policy = PolicyFor(settings);
            Controller.IsDryRun = settings.DryRun;
            Machine.Sampler.CountsDiskRequests = Machine.Sampler.ReadsEveryPool = settings.Policy == PolicyKind.Paper;
            Machine.Steering.Fix(settings.Cpus);

            // A helper is there for one command, and only the files backend keeps to that command's cache.
            BackendKind? chosen = settings.Backend ?? (_family is null ? null : BackendKind.Files);
            foreach (var backend in Machine.Backends)
            {
                backend.IsChosen = chosen is null || chosen == backend.Kind;
            }

            bool followsFiles = Machine.Backends[(int)BackendKind.Files].IsChosen && !settings.DryRun;
            PathFilter? files = followsFiles ? new(settings.Paths, settings.ExcludedPaths) : null;
            PathFilter cgroups = new([], settings.ExcludedCgroups);
            Machine.Scout.Scope = new(files, cgroups, _family);
            Machine.Sources.Clear();
            Settings = settings;
        }

        Wake();
    }

    /// <summary>Does one tick, and says how long to sleep unless woken.</summary>
    public TimeSpan Tick()
    {
        lock (Gate)
        {
            long allocatedBytes = GC.GetAllocatedBytesForCurrentThread();
            bool isMeasured = Controller.IsUnderIo && _busyTick.TryBegin(Clock.Now, TimeSpan.Zero, double.MaxValue);
            Controller.Chain.NoteOutcomes(Sample);
            Machine.Sampler.Fill(Sample, Controller.IsUnderIo);
            TimeSpan poll = Controller.Tick(Sample, Machine.Streams.DroppedBytes);
            TimeSpan now = Sample.Time;
            if (isMeasured)
            {
                _busyTick.End();
                poll = Clock.Shorter(_busyTick.WaitAt(now, poll, PollCpuShare), Clock.Longer(poll, LongestSpacing));
            }

            Direct(now);
            long kswapdRuns = _kswapdRuns.Rise(Sample.Machine?.KswapdRuns);
            KswapdRunsDuringIo += Controller.IsUnderIo ? kswapdRuns : 0;
            Ticks++;
            AllocatingTicks += GC.GetAllocatedBytesForCurrentThread() == allocatedBytes ? 0 : 1;
            return poll;
        }
    }

    public void Sleep(TimeSpan time) => _wake.WaitOne((int)Math.Ceiling(time.TotalMilliseconds));

    // The event stays: a worker that is stuck in the kernel may yet come back and set it.
    public void Dispose() => Machine.Dispose();

    private IPolicy PolicyFor(Settings settings)
    {
        if (settings.Policy != PolicyKind.Paper)
        {
            return new AdaptivePolicy(settings.Tuning);
        }

        // The paper's numbers may have been changed with echo, and a reload that leaves them alone keeps that.
        PaperSettings paper = Controller.Policy is PaperPolicy running && settings.Paper == Settings.Paper
            ? running.Settings
            : settings.Paper;
        return new PaperPolicy(settings.Tuning, paper);
    }

    private void Direct(TimeSpan now)
    {
        Machine.Steering.Update(now, Controller.IsUnderIo);
        Machine.Steering.SetPace(Controller.IsUrgent);
        Machine.Streams.InflowBytes = Controller.Machine.TotalGrownBytes;
        if (Controller.IsUnderIo || (!Machine.Sampler.SeesLimits && now >= _nextBlindScan))
        {
            _nextBlindScan = now + BlindScanInterval;
            Machine.Scout.Want(now, Controller.IsStarved);
            Machine.Sources.RecallSlices(now);
        }
    }
}
