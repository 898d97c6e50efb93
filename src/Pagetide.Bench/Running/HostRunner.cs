using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Jobs;
using Pagetide.Bench.Measuring;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;

namespace Pagetide.Bench.Running;

/// <summary>What a host runner measured in one round.</summary>
internal sealed record HostRecord(Window Window, IReadOnlyList<string> Notes, bool WriterReachedLimit);

/// <summary>
/// Runs the benchmark on a host with noise: fills its cache, sets up each arm, and measures while the job runs.
/// </summary>
internal sealed class HostRunner(RunPlan plan, Scratch scratch, CancellationToken cancel) : IDisposable
{
    private readonly PageCache _cache = new(scratch, plan.Cpus.Usable, cancel);
    private readonly NoiseFiles _files = new(plan.Noise, scratch);
    private ArmContext? _context;
    private HotFile? _hot;
    private Window? _warmUp;

    /// <summary>Sampling disturbs the host, so it is frequent only when the start of a burst must be timed.</summary>
    private double SampleSeconds => plan.Noise.Bursts is null ? 0.05 : 0.01;

    public void SetUp(Arm arm)
    {
        _context = new(plan) { Scratch = scratch, Cache = _cache, Files = _files, Cancel = cancel, WarmUp = _warmUp };
        if (plan.Fill is { } folios)
        {
            _cache.Fill(folios);
        }

        _hot = plan.HotBytes is { } bytes
            ? _context.AddDisposable(
                new HotFile(scratch.PathOf("hot"), bytes, plan.Fill ?? plan.Noise.Folios, plan.Cpus.Noise))
            : null;
        arm.SetUp(_context);
    }

    /// <summary>Runs beside the job, and tells it when to record and when to stop.</summary>
    /// <param name="seconds">Null to wait until the job ends.</param>
    /// <returns>Null if the round was aborted.</returns>
    public HostRecord? Measure(RoundState state, IJob job, double? seconds)
    {
        var context = _context!;
        var processes = new RoundProcesses(job.Owns, context.Noise?.Id, context.Reclaimer);
        using var switches = new ContextSwitchMonitor(plan.Cpus.Job.ToArray(), processes);
        Wait(state, plan.SettleSeconds, () => switches.Collect());
        if (plan.LeadInSeconds > 0)
        {
            context.Noise?.StartIo();
            Wait(state, plan.LeadInSeconds, () => switches.Collect());
        }

        var meter = new Meter(processes, context.Noise, switches);
        if (plan.LeadInSeconds == 0)
        {
            context.Noise?.StartIo();
        }

        state.Advance(Phase.Measuring);
        Wait(state, seconds ?? double.PositiveInfinity, meter.Sample);
        state.Advance(Phase.Done);
        if (state.Phase is Phase.Aborted)
        {
            return null;
        }

        var window = meter.Stop(plan.Cpus.Job.Count);
        context.ThrowIfReclaimerDied();
        _warmUp ??= window;
        return new(
            window with { Counters = window.Counters with { HotCachedFraction = _hot?.CachedFraction() } },
            context.Notes,
            context.Noise?.LastCount.WrittenBytes >= plan.Noise.Write?.LimitBytes);
    }

    public void TearDown()
    {
        var noise = _context?.Noise;
        Dispose();
        if (noise is not null)
        {
            _files.CleanUp(noise.Plan, noise.LastCount, evict: plan.Fill is { } wanted && wanted != noise.Plan.Folios);
        }
    }

    public void Dispose() => _context?.Dispose();

    private void Wait(RoundState state, double seconds, Action sample)
    {
        double end = Clock.Seconds + seconds;
        while (Clock.Seconds < end && state.Sleep(Math.Min(SampleSeconds, end - Clock.Seconds)))
        {
            sample();
        }
    }
}
