using Pagetide.Bench.Cache;
using Pagetide.Bench.Measuring;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Running;

namespace Pagetide.Bench.Arms;

/// <summary>
/// A host as set up for one round of one arm. Disposing of it takes everything down, the last thing first.
/// </summary>
internal sealed class Stage : IDisposable
{
    private readonly Stack<IDisposable> _owned = [];
    private Func<BenchException?> _findFailure = () => null;

    public Stage(RunPlan plan) => (Plan, Kernel) = (plan, Own(new KernelSettings(plan.KernelRoot)));

    public RunPlan Plan { get; }
    public KernelSettings Kernel { get; }
    public required Scratch Scratch { get; init; }
    public required PageCache Cache { get; init; }
    public required NoiseFiles Files { get; init; }
    public required CancellationToken Cancel { get; init; }

    /// <summary>What the noise did on the stock kernel. Null during that warm-up itself.</summary>
    public required Window? WarmUp { get; init; }

    public List<string> Notes { get; } = [];
    public NoiseProcess? Noise { get; private set; }

    /// <summary>The process that the arm runs to free memory.</summary>
    public int? Reclaimer { get; private set; }

    /// <summary>About how much the noise will read and write, going by the warm-up.</summary>
    public long ExpectedIoBytes => WarmUp is { Counters: var counters } window
        ? (long)(((counters.ReadBytes ?? 0) + (counters.WrittenBytes ?? 0)) / window.Seconds
            * (Plan.LeadInSeconds + (Plan.Seconds ?? window.Seconds)))
        : 0;

    public T Own<T>(T thing) where T : IDisposable
    {
        _owned.Push(thing);
        return thing;
    }

    /// <summary>The noise is ready afterwards, but does no I/O until it is told to go.</summary>
    /// <param name="wrapper">
    /// It starts on all CPUs, as it would under a batch system; the noise then pins itself.
    /// </param>
    public NoiseProcess StartNoise(string[]? wrapper = null, Manners manners = Manners.None)
    {
        var noise = Files.Prepare(2 * ExpectedIoBytes) with { Manners = manners };
        Noise = Own(new NoiseProcess(noise, wrapper ?? [], wrapper is null ? Plan.Cpus.Noise : Plan.Cpus.Usable));
        return Noise;
    }

    public void Watch(Child reclaimer) => Watch(reclaimer.Id, () => reclaimer.HasEnded ? reclaimer.Failure() : null);

    public void Watch(int? reclaimer, Func<BenchException?> findFailure) =>
        (Reclaimer, _findFailure) = (reclaimer, findFailure);

    /// <summary>A round in which the arm's process died has measured the stock kernel under another name.</summary>
    public void RequireIntact()
    {
        if (_findFailure() is { } failure)
        {
            throw failure;
        }
    }

    public void Dispose()
    {
        if (_owned.TryPop(out var last))
        {
            using (this)
            {
                last.Dispose();
            }
        }
    }
}
