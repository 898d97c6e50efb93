using Pagetide.Core.Cpus;
using Pagetide.Linux.Cpus;

namespace Pagetide.Bench.Processes;

/// <summary>Keeps the calling thread, and what it starts, on some CPUs for a <c>using</c> block.</summary>
internal readonly struct Pin : IDisposable
{
    private readonly CpuSet _before = Affinity.Get();

    public Pin(CpuSet cpus)
    {
        if (!Affinity.TrySet(cpus))
        {
            throw new BenchException(
                $"cannot run on CPUs {cpus} any more. Were they taken offline, or out of this cpuset?");
        }
    }

    public void Dispose() => Affinity.TrySet(_before);
}
