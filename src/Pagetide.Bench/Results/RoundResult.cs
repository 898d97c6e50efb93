using System.Text.Json.Serialization;
using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Results;

/// <summary>One measured window of one arm.</summary>
/// <param name="Index">From 0. Rounds of different arms with the same index ran next to each other.</param>
/// <param name="Seconds">The length of the window that the counters cover.</param>
/// <param name="StepSeconds">
/// The job's steps, from barrier to barrier; never empty. A command without a known log makes one step.
/// </param>
/// <param name="Ranks">The threads or MPI ranks of a built-in job; empty for a command.</param>
/// <param name="Counters">Of the first host with noise.</param>
internal sealed record RoundResult(
    int Index,
    double Seconds,
    double[] StepSeconds,
    IReadOnlyList<RankSteps> Ranks,
    RoundCounters Counters,
    IReadOnlyList<TimelinePoint> Timeline)
{
    /// <summary>Why it does not show what its arm does, though it could not be repeated again.</summary>
    public string? Disturbance { get; init; }
}

/// <param name="WorkSeconds">Each step's time on this rank, without the wait for the other ranks.</param>
/// <param name="StolenSeconds">How long the rank was ready to run while its CPU ran something else.</param>
/// <param name="Noisy">Whether the rank's host is one of those that get the noise.</param>
internal sealed record RankSteps(string Host, int Cpu, double[] WorkSeconds, double? StolenSeconds, bool Noisy = true);

/// <param name="Seconds">Since the start of the window.</param>
/// <param name="KswapdRuns">Since the start of the window.</param>
internal readonly record struct TimelinePoint(double Seconds, long FreeBytes, long KswapdRuns);

/// <summary>How long the tasks of one name ran on the job's CPUs.</summary>
/// <param name="Reclaimer">Whether they are kswapd, kcompactd or pagetide.</param>
internal sealed record TaskCpuTime(string Name, double Seconds, bool Reclaimer)
{
    [JsonIgnore]
    public bool IsKernelReclaimer => Reclaimer && KernelThreadName.NodeOf(Name) is not null;
}

/// <summary>What happened on a host during a round's window.</summary>
internal sealed record RoundCounters
{
    /// <summary>Run-queue wait of the job's threads, as a fraction of their time.</summary>
    public double? StolenFraction { get; init; }

    /// <summary>The other tasks that ran on the job's CPUs, longest first; null without perf events.</summary>
    [JsonPropertyName("thieves")]
    public IReadOnlyList<TaskCpuTime>? OtherTasks { get; init; }

    /// <summary>The fraction of the job's CPUs that kswapd, kcompactd and pagetide took.</summary>
    public double? ReclaimerFraction { get; init; }

    /// <summary>From the start of the window until any of those last ran on the job's CPUs.</summary>
    public double? ReclaimerLeftAfterSeconds { get; init; }

    /// <summary>Time in interrupts on the job's CPUs.</summary>
    public double? InterruptSeconds { get; init; }

    /// <summary>Time in which a hypervisor did not run the job's CPUs.</summary>
    public double? HypervisorSeconds { get; init; }

    /// <summary>A command's wall time, from its start to its end, or the built-in job's steps together.</summary>
    public double? JobSeconds { get; init; }

    /// <summary>The job's own time in the kernel, which includes its direct reclaim.</summary>
    public double? JobKernelSeconds { get; init; }

    public long? JobDiskReadBytes { get; init; }

    /// <summary>How often the job's cgroup met its limit. cgroup v1 and v2 count these differently.</summary>
    public long? LimitHits { get; init; }

    /// <summary>Time in which a task of the job's cgroup waited for memory.</summary>
    public double? MemoryStallSeconds { get; init; }

    /// <summary>Cache that any reclaimer evicted, at a cgroup's limit too.</summary>
    public long? ReclaimedBytes { get; init; }

    public long? KswapdRuns { get; init; }
    public long? DirectReclaims { get; init; }

    /// <summary>CPU time of kswapd and kcompactd, on any CPU.</summary>
    public double? KernelReclaimCpuSeconds { get; init; }

    /// <summary>CPU time of all threads of pagetide, or of whatever else the arm runs to free memory.</summary>
    public double? DaemonCpuSeconds { get; init; }

    /// <summary>CPU time of the reader or writer, with any reclaim that it did itself.</summary>
    public double? NoiseCpuSeconds { get; init; }

    public long? DaemonPeakResidentBytes { get; init; }
    public long? ReadBytes { get; init; }
    public long? WrittenBytes { get; init; }

    /// <summary>
    /// The part of the window in which the noise was meant to run: all of it, but for pauses between bursts.
    /// </summary>
    public double? IoSeconds { get; init; }

    /// <summary>
    /// For each burst, the time from its start to kswapd's last run in it; 0 if kswapd slept through.
    /// </summary>
    public IReadOnlyList<double>? KswapdQuietAfterSeconds { get; init; }

    /// <summary>The fraction of the hot file that was still cached at the end.</summary>
    public double? HotCachedFraction { get; init; }

    /// <summary>The fraction of a file, just read once, that its second reading found in the cache.</summary>
    public double? RereadCachedFraction { get; init; }

    /// <summary>CPU time of programs that have no part in the benchmark.</summary>
    public double? OtherCpuSeconds { get; init; }
}
