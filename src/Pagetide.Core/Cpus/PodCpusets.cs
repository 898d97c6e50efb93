namespace Pagetide.Core.Cpus;

/// <summary>Tells the CPUs that the kubelet's static policy has given to one container from its shared pool.</summary>
internal static class PodCpusets
{
    /// <param name="containers">Only a guaranteed pod's container can have CPUs of its own.</param>
    /// <param name="reserved">The kubelet's. No container has those to itself.</param>
    public static CpuSet Exclusive(IEnumerable<(CpuSet Cpus, bool IsGuaranteed)> containers, CpuSet reserved) =>
        containers.GroupBy(container => container.Cpus, container => container.IsGuaranteed)
            .Where(same => same.Count() == 1 && same.First() && (same.Key & reserved).IsEmpty)
            .Aggregate(default(CpuSet), (all, own) => all | own.Key);
}
