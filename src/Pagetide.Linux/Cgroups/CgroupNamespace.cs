namespace Pagetide.Linux.Cgroups;

/// <summary>
/// In a pod the host's tree is mounted, but /proc/PID/cgroup is relative to the root of the pod's own namespace.
/// </summary>
internal static class CgroupNamespace
{
    /// <summary>Where that root lies in the mounted tree: "" if it is the tree's own.</summary>
    public static string Root => field ??= FindRoot();

    /// <summary>kthreadd is in the root cgroup, and a group outside this namespace is shown with "..".</summary>
    public static bool IsPrivate => KernelFile.ReadText("/proc/2/cgroup").Contains(":/..", StringComparison.Ordinal);

    private static string FindRoot()
    {
        if (!IsPrivate || CgroupTree.Find(KernelRoot.Live, "memory") is not CgroupTree tree
            || CgroupTree.ParseMembership(KernelFile.Read("/proc/self/cgroup"), tree.IsV2) is not string own)
        {
            return "";
        }

        return tree.Walk().Select(group => group.Path.TrimEnd('/'))
            .FirstOrDefault(root => tree.ReadProcesses(root + own).Contains(Environment.ProcessId), "");
    }
}
