using Pagetide.Core.Cpus;
using Pagetide.Linux.Cpus;

namespace Pagetide.Bench.Processes;

/// <summary>
/// Sets the calling thread's CPU affinity for a <c>using</c> block. New threads and processes inherit it.
/// </summary>
internal readonly struct AffinityScope : IDisposable
{
    private readonly CpuSet _before = Affinity.Get();

    public AffinityScope(CpuSet cpus)
    {
        if (!Affinity.TrySet(cpus))
        {
            throw new BenchException(
                $"cannot run on CPUs {cpus} any more. Were they taken offline, or out of this cpuset?");
        }
    }

    public void Dispose() => Affinity.TrySet(_before);
}
