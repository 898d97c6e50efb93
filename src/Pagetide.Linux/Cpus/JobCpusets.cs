namespace Pagetide.Linux.Cpus;

/// <summary>Reads the cpusets that <see cref="JobCpus"/> asks about.</summary>
internal sealed class JobCpusets(KernelRoot root)
{
    private readonly Kubelet _kubelet = new();

    public (CpuSet Allocated, CpuSet Reserved) Read()
    {
        if (CgroupTree.Find(root, "cpuset") is not CgroupTree tree)
        {
            return default;
        }

        ReadOnlySpan<byte> ReadFile(string group, string name) => KernelFile.Read($"{tree.DirectoryOf(group)}/{name}");
        CpuSet CpusOf(string group) =>
            CpuFiles.ReadList(tree.DirectoryOf(group) + (tree.IsV2 ? "/cpuset.cpus.effective" : "/cpuset.cpus"));
        bool IsOccupied(string group) =>
            tree.IsV2 || tree.Walk(group).Exists(each => tree.ReadProcesses(each.Path).Count > 0);

        JobCpus jobs = new(CpusOf("/"));
        tree.Walk(enters: group => tree.IsV2
            ? Fields.After("populated"u8, ReadFile(group.Path, "cgroup.events")).NextNumber() != 0
                && jobs.Add(group.Path, CpusOf(group.Path), IsOccupied)
                && ReadFile(group.Path, "cgroup.subtree_control").IndexOf("cpuset"u8) >= 0
            : jobs.Add(group.Path, CpusOf(group.Path), IsOccupied));
        CpuSet reserved = jobs.HasPods && root.IsLive ? _kubelet.ReadReservedCpus() : default;
        return (jobs.Allocated(reserved), reserved);
    }
}
