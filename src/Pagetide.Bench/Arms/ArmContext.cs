using Pagetide.Bench.Cache;
using Pagetide.Bench.Holding;
using Pagetide.Bench.Measuring;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Running;

namespace Pagetide.Bench.Arms;

/// <summary>The processes and settings of one round of one arm. Dispose undoes them in reverse order.</summary>
internal sealed class ArmContext : IDisposable
{
    private readonly Stack<IDisposable> _owned = [];
    private Func<BenchException?> _findFailure = () => null;

    public ArmContext(RunPlan plan) => (Plan, Kernel) = (plan, AddDisposable(new KernelSettings(plan.KernelRoot)));

    public RunPlan Plan { get; }
    public KernelSettings Kernel { get; }
    public required Scratch Scratch { get; init; }
    public required PageCache Cache { get; init; }
    public required HeldMemory? Held { get; init; }
    public required NoiseFiles Files { get; init; }
    public required CancellationToken Cancel { get; init; }

    /// <summary>The warm-up's measurement on the stock kernel. Null during the warm-up itself.</summary>
    public required Window? WarmUp { get; init; }

    public List<string> Notes { get; } = [];
    public NoiseProcess? Noise { get; private set; }

    /// <summary>The prefix that the job's command runs under.</summary>
    public string[] CommandWrapper { get; private set; } = [];

    /// <summary>The job's cgroup, under <c>--limit</c>.</summary>
    public MemoryCgroup? Limit { get; private set; }

    /// <summary>The process that the arm runs to free memory.</summary>
    public int? Reclaimer { get; private set; }

    /// <summary>About how much the noise will read and write, going by the warm-up.</summary>
    public long ExpectedIoBytes => WarmUp is { Counters: var counters } window
        ? (long)(((counters.ReadBytes ?? 0) + (counters.WrittenBytes ?? 0)) / window.Seconds
            * (Plan.LeadInSeconds + (Plan.Seconds ?? window.Seconds)))
        : 0;

    public T AddDisposable<T>(T resource) where T : IDisposable
    {
        _owned.Push(resource);
        return resource;
    }

    /// <summary>
    /// Starts the noise process, which does no I/O until <see cref="NoiseProcess.StartIo"/>. Where there is no noise,
    /// the job's command gets the wrapper.
    /// </summary>
    /// <param name="wrapper">
    /// A command prefix. It starts on all CPUs, as under a batch system; the noise then pins itself.
    /// </param>
    public void StartNoise(string[]? wrapper = null, CacheBypass bypass = CacheBypass.None)
    {
        if (Plan.Noise.IsNone)
        {
            CommandWrapper = wrapper ?? [];
            return;
        }

        var noise = Files.Prepare(2 * ExpectedIoBytes) with { CacheBypass = bypass };
        Noise = AddDisposable(
            new NoiseProcess(noise, wrapper ?? [], wrapper is null ? Plan.Cpus.Noise : Plan.Cpus.Usable));
    }

    /// <summary>Puts the job and the noise under a limit. The arm's daemon stays outside.</summary>
    public void LimitJob(long limitBytes)
    {
        Limit = LimitNoise(limitBytes);
        CommandWrapper = [.. Limit.Wrapper, .. CommandWrapper];
        if (Plan.Command.Count == 0)
        {
            Limit.Add(Environment.ProcessId);
        }
    }

    public MemoryCgroup LimitNoise(long limitBytes)
    {
        var cgroup = new MemoryCgroup(Kernel, new(Plan.KernelRoot), limitBytes);
        if (Noise is not null)
        {
            cgroup.Add(Noise.Id);
        }

        return cgroup;
    }

    public void SetReclaimer(ChildProcess reclaimer) =>
        SetReclaimer(reclaimer.Id, () => reclaimer.HasEnded ? reclaimer.Failure() : null);

    public void SetReclaimer(int? reclaimer, Func<BenchException?> findFailure) =>
        (Reclaimer, _findFailure) = (reclaimer, findFailure);

    /// <summary>
    /// Fails the round if the arm's process died, since that round measured the stock kernel instead.
    /// </summary>
    public void ThrowIfReclaimerDied()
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
