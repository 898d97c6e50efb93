using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Jobs;
using Pagetide.Bench.Measuring;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;

namespace Pagetide.Bench.Running;

/// <summary>What a steward has to tell of one round.</summary>
internal sealed record HostRecord(Window Window, IReadOnlyList<string> Notes, bool WriterRanOut);

/// <summary>
/// Looks after a host with noise: fills its cache, sets up each arm, and measures while the job runs.
/// </summary>
internal sealed class Steward(RunPlan plan, Scratch scratch, CancellationToken cancel) : IDisposable
{
    private readonly PageCache _cache = new(scratch, plan.Cpus.Usable, cancel);
    private readonly NoiseFiles _files = new(plan.Noise, scratch);
    private Stage? _stage;
    private HotFile? _hot;
    private Window? _warmUp;

    /// <summary>Often enough to time the start of a burst, and otherwise as seldom as a figure allows.</summary>
    private double SampleSeconds => plan.Noise.Bursts is null ? 0.05 : 0.01;

    public void SetUp(Arm arm)
    {
        _stage =
            new Stage(plan) { Scratch = scratch, Cache = _cache, Files = _files, Cancel = cancel, WarmUp = _warmUp };
        if (plan.Fill is { } folios)
        {
            _cache.Fill(folios);
        }

        _hot = plan.HotBytes is { } bytes
            ? _stage.Own(new HotFile(scratch.PathOf("hot"), bytes, plan.Fill ?? plan.Noise.Folios, plan.Cpus.Noise))
            : null;
        arm.SetUp(_stage);
    }

    /// <summary>Runs beside the job, and tells it when to record and when to stop.</summary>
    /// <param name="seconds">Null to wait until the job ends.</param>
    /// <returns>Null if the round was aborted.</returns>
    public HostRecord? Watch(Cue cue, IJob job, double? seconds)
    {
        var stage = _stage!;
        var cast = new Cast(job.Owns, stage.Noise?.Id, stage.Reclaimer);
        using var thieves = new ThiefWatch(plan.Cpus.Job.ToArray(), cast);
        Wait(cue, plan.SettleSeconds, () => thieves.Collect());
        if (plan.LeadInSeconds > 0)
        {
            stage.Noise?.Go();
            Wait(cue, plan.LeadInSeconds, () => thieves.Collect());
        }

        var meter = new Meter(cast, stage.Noise, thieves);
        if (plan.LeadInSeconds == 0)
        {
            stage.Noise?.Go();
        }

        cue.Advance(Phase.Measuring);
        Wait(cue, seconds ?? double.PositiveInfinity, meter.Sample);
        cue.Advance(Phase.Done);
        if (cue.Phase is Phase.Aborted)
        {
            return null;
        }

        var window = meter.Stop(plan.Cpus.Job.Count);
        stage.RequireIntact();
        _warmUp ??= window;
        return new(
            window with { Counters = window.Counters with { HotCachedFraction = _hot?.CachedFraction() } },
            stage.Notes,
            stage.Noise?.LastCount.WrittenBytes >= plan.Noise.Write?.LimitBytes);
    }

    public void TearDown()
    {
        var noise = _stage?.Noise;
        Dispose();
        if (noise is not null)
        {
            _files.Retire(noise.Plan, noise.LastCount, evict: plan.Fill is { } wanted && wanted != noise.Plan.Folios);
        }
    }

    public void Dispose() => _stage?.Dispose();

    private void Wait(Cue cue, double seconds, Action sample)
    {
        double end = Clock.Seconds + seconds;
        while (Clock.Seconds < end && cue.Sleep(Math.Min(SampleSeconds, end - Clock.Seconds)))
        {
            sample();
        }
    }
}
