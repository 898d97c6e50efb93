using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Running;

/// <summary>Which of a host's CPUs the job and the noise use.</summary>
internal sealed record Placement(CpuSet Usable, CpuSet Job, CpuSet Noise)
{
    public bool HasSpare => !(Usable - Job).IsEmpty;

    /// <summary>
    /// The CPUs that the job leaves, where the benchmark's own threads run. If it leaves none, the noise's.
    /// </summary>
    public CpuSet Spare => (Usable - Job).OrIfEmpty(Noise);

    /// <summary>By default the job gets all CPUs but the first, as in the paper, and the noise gets the rest.</summary>
    /// <param name="ranks">The number of MPI ranks on this host, each of which takes one CPU; null without MPI.</param>
    public static Placement Choose(CpuSet usable, CpuSet? job, CpuSet? noise, int? ranks)
    {
        foreach (var (option, cpus) in new[] { ("--job-cpus", job), ("--noise-cpus", noise) })
        {
            if (cpus - usable is { IsEmpty: false } missing)
            {
                throw BenchException.Usage($"{option} names CPUs {missing}, but only {usable} can be used here.");
            }
        }

        var first = CpuSet.Of(usable.After(-1));
        var offered = job ?? (usable - (noise ?? first)).OrIfEmpty(usable);
        if (job is null && offered.Count < ranks)
        {
            offered = usable;
        }

        if (offered.Count < ranks)
        {
            throw BenchException.Usage(
                $"{ranks} ranks on this host need a CPU each, but have only {offered}. Start fewer ranks.");
        }

        var chosen = ranks is { } count ? CpuSet.Of(offered.ToArray().AsSpan()[^count..]) : offered;
        return new(usable, chosen, noise ?? (usable - chosen).OrIfEmpty(first));
    }
}
