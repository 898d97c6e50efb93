using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Holding;
using Pagetide.Bench.Jobs;
using Pagetide.Bench.Measuring;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;
using Pagetide.Linux.Eviction;
using Pagetide.Linux.Memory;

namespace Pagetide.Bench.Running;

/// <summary>What a host runner measured in one round.</summary>
internal sealed record HostRecord(Window Window, IReadOnlyList<string> Notes, bool WriterReachedLimit)
{
    /// <summary>Why the measurement does not show what its arm does, or null.</summary>
    public string? Disturbance { get; init; }
}

/// <param name="CacheBytes">What is left for the cache.</param>
internal sealed record HostMemory(long WantedBytes, long HeldBytes, long CacheBytes);

/// <summary>
/// Runs the benchmark on a host with noise: fills its cache, sets up each arm, and measures while the job runs.
/// </summary>
internal sealed class HostRunner(RunPlan plan, Scratch scratch, CancellationToken cancel) : IDisposable
{
    private readonly PageCache _cache = new(scratch, plan.Cpus.Usable, cancel);
    private readonly NoiseFiles _files = new(plan.Noise, scratch);
    private readonly MemoryGauge _gauge = new();
    private (Arm Arm, long? CacheBytes, VmStat Counters)? _setUp;
    private ArmContext? _context;
    private HeldMemory? _held;
    private long? _leastAvailableBytes;
    private HotFile? _hot;
    private Window? _warmUp;

    /// <summary>Sampling disturbs the host, so it is frequent only when the start of a burst must be timed.</summary>
    private double SampleSeconds => plan.Noise.Bursts is null ? 0.05 : 0.01;

    /// <summary>The file of the arm that has been set up, if it has any noise.</summary>
    public string? ReadPath => _context?.Noise?.Plan.ReadPath;

    /// <inheritdoc cref="ArmContext.CommandWrapper"/>
    public string[] CommandWrapper => _context?.CommandWrapper ?? [];

    /// <summary>Whether the job, or a part of it, has been killed for want of memory under its limit.</summary>
    public bool HasOutgrownLimit => _context?.Limit?.HasKilled is true;

    /// <summary>Takes the memory that the run holds. A command must have run once, to show how much it needs.</summary>
    public HostMemory Hold()
    {
        var memory = _gauge.Read();
        long commandBytes = Math.Max(0, memory.AvailableBytes - _leastAvailableBytes ?? 0);
        long rereadBytes = (plan.HotBytes ?? 0) + (plan.Noise.Access is Access.Twice ? plan.Noise.FileBytes : 0);
        var hold = HoldPlan.For(plan.Hold, memory, commandBytes + (plan.Hold is null ? rereadBytes : 0));
        _held = hold.Bytes > 0 ? new(hold, plan.Cpus.Usable, cancel) : null;
        return new(hold.Bytes, _held?.Bytes ?? 0, _gauge.Read().AvailableBytes - commandBytes);
    }

    /// <param name="isTrial">The job only runs to show its memory, so the cache stays as it is.</param>
    public void SetUp(Arm arm, bool isTrial)
    {
        _context = new(plan)
        {
            Scratch = scratch,
            Cache = _cache,
            Held = _held,
            Files = _files,
            Cancel = cancel,
            WarmUp = _warmUp,
        };
        _leastAvailableBytes = isTrial ? long.MaxValue : null;
        scratch.EmptyOutputDirectory();
        if (plan.InputPath is { } input)
        {
            new TreeEviction(input).Run();
        }
        else if (plan.StartsCold)
        {
            PageCache.Drop();
        }

        if (_held?.MissingBytes is > 0 and long missingBytes)
        {
            _cache.Free(missingBytes + HoldWorker.FedFreeBytes);
            _held.Restore();
        }

        if (plan.Fill is { } folios && !isTrial)
        {
            _cache.Fill(folios);
        }

        _hot = plan.HotBytes is { } bytes
            ? _context.AddDisposable(
                new HotFile(scratch.PathOf("hot"), bytes, plan.Fill ?? plan.Noise.Folios, plan.Cpus.Noise))
            : null;
        arm.SetUp(_context);
        if (plan.LimitBytes is { } limitBytes)
        {
            _context.LimitJob(limitBytes);
        }

        _setUp = (arm, plan.Fill is null || isTrial ? null : _gauge.Read().AvailableBytes, PageCache.Counters);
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

        // With the built-in job this process is under the limit itself.
        if (plan is { StartsCold: true, Fill: null, Command.Count: > 0 })
        {
            FreeMemory.Warm(plan.LimitBytes);
        }

        var (arm, cacheBytes, afterSetUp) = _setUp!.Value;
        var start = new StartingState(cacheBytes, Timeline.EmptiedBetween(afterSetUp, PageCache.Counters));
        if (plan.LeadInSeconds > 0)
        {
            context.Noise?.StartIo();
            Wait(state, plan.LeadInSeconds, () => switches.Collect());
        }

        var meter = new Meter(processes, context.Noise, context.Limit, switches, plan.Cpus.Job);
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

        var window = meter.Stop();
        context.ThrowIfReclaimerDied();
        _warmUp ??= _leastAvailableBytes is null ? window : null;
        return new(
            window with { Counters = window.Counters with { HotCachedFraction = _hot?.CachedFraction() } },
            context.Notes,
            context.Noise?.LastCount.WrittenBytes >= plan.Noise.Write?.LimitBytes)
        {
            Disturbance = Premise.FindDisturbance(arm, start, window, _held?.MissingBytes ?? 0),
        };
    }

    public void TearDown()
    {
        var noise = _context?.Noise;
        _context?.Dispose();
        if (noise is not null)
        {
            _files.CleanUp(noise.Plan, noise.LastCount, evict: plan.Fill is { } wanted && wanted != noise.Plan.Folios);
        }
    }

    public void Dispose()
    {
        using (_held)
        {
            _context?.Dispose();
        }
    }

    private void Wait(RoundState state, double seconds, Action sample)
    {
        double end = Clock.Seconds + seconds;
        while (Clock.Seconds < end && state.Sleep(Math.Min(SampleSeconds, end - Clock.Seconds)))
        {
            sample();
            _leastAvailableBytes =
                _leastAvailableBytes is { } least ? Math.Min(least, _gauge.Read().AvailableBytes) : null;
        }
    }
}
