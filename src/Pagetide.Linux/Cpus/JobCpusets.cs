namespace Pagetide.Linux.Cpus;

/// <summary>
/// The CPUs that a batch system has given to running jobs: those of occupied cpusets narrower than the machine.
/// </summary>
internal sealed class JobCpusets(KernelRoot root)
{
    /// <summary>Slurm's jobs lie at the third level, and a pod's containers at the fourth.</summary>
    private const int DeepestLevel = 4;

    private readonly Kubelet _kubelet = new();
    private readonly List<(CpuSet Cpus, bool IsGuaranteed)> _containers = [];
    private CpuSet _jobs;
    private int _groupsLeft;

    public (CpuSet Allocated, CpuSet Reserved) Read()
    {
        (_jobs, _groupsLeft) = (default, CgroupTree.MaxGroups);
        _containers.Clear();
        if (CgroupTree.Find(root, "cpuset") is CgroupTree tree)
        {
            Visit(tree, tree.Directory, CpusOf(tree, tree.Directory), DeepestLevel);
        }

        CpuSet reserved = _containers.Count > 0 && root.IsLive ? _kubelet.ReadReservedCpus() : default;
        return (_containers.Count > 0 ? _jobs | PodCpusets.Exclusive(_containers, reserved) : _jobs, reserved);
    }

    private void Visit(CgroupTree tree, string directory, in CpuSet all, int levelsLeft)
    {
        if (levelsLeft == 0 || (tree.IsV2 && !GivesChildrenCpusets(directory)))
        {
            return;
        }

        foreach (string child in CgroupTree.ChildrenOf(directory))
        {
            if (_groupsLeft-- <= 0 || (tree.IsV2 && IsUnpopulated(child)))
            {
                continue;
            }

            // On v1, Slurm's group for a user keeps the CPUs of jobs that have ended.
            (CpuSet cpus, string name) = (CpusOf(tree, child), Path.GetFileName(child));
            bool isUserGroup = name.StartsWith("uid_", StringComparison.Ordinal);
            bool isInPod = JobKinds.IsInPod(child[tree.Directory.Length..]);
            if (isInPod && JobKinds.ContainerIdOf(child) is not null)
            {
                bool isGuaranteed = !child.Contains("burstable") && !child.Contains("besteffort");
                _containers.Add((cpus, isGuaranteed && cpus != all));
            }
            else if (!isInPod && cpus != all && !HoldsDaemons(name) && !isUserGroup
                && IsOccupied(tree, child, DeepestLevel))
            {
                _jobs |= cpus;
            }
            else
            {
                Visit(tree, child, all, levelsLeft - 1);
            }
        }
    }

    private static bool GivesChildrenCpusets(string directory) =>
        KernelFile.Read(directory + "/cgroup.subtree_control").IndexOf("cpuset"u8) >= 0;

    private static bool IsUnpopulated(string directory) =>
        Fields.After("populated"u8, KernelFile.Read(directory + "/cgroup.events")).NextNumber() == 0;

    // A narrow cpuset around the system's daemons marks the housekeeping CPUs.
    // Slurm's "system" holds its specialised cores.
    private static bool HoldsDaemons(string name) =>
        name is "system" or "slurmd" or "system.slice" or "user.slice" or "init.scope"
        || name.EndsWith(".service", StringComparison.Ordinal)
        || name.EndsWith("slurmstepd.scope", StringComparison.Ordinal);

    private static bool IsOccupied(CgroupTree tree, string directory, int levelsLeft)
    {
        using LineReader tasks = LineReader.Open(directory + "/cgroup.procs");
        return tree.IsV2 || tasks.TryRead(out _)
            || (levelsLeft > 0
                && CgroupTree.ChildrenOf(directory).Exists(child => IsOccupied(tree, child, levelsLeft - 1)));
    }

    private static CpuSet CpusOf(CgroupTree tree, string directory) =>
        CpuFiles.ReadList(directory + (tree.IsV2 ? "/cpuset.cpus.effective" : "/cpuset.cpus"));
}
