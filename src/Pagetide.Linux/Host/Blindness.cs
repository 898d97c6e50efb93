namespace Pagetide.Linux.Host;

/// <summary>Whether this process can see the host's jobs at all.</summary>
internal static class Blindness
{
    /// <summary>PROC_PID_INIT_INO.</summary>
    private const string HostsPidNamespace = "pid:[4026531836]";

    /// <summary>What it cannot see and the cure, or null.</summary>
    public static string? Find() =>
        new FileInfo("/proc/self/ns/pid").LinkTarget is not (null or HostsPidNamespace)
            ? "it is in a PID namespace, and sees no job of the host. Run it on the host, or with --pid=host"
            : CgroupNamespace.IsPrivate && CgroupNamespace.Root.Length == 0
            ? "it is in a cgroup namespace, and sees no job's limit. Run it on the host, or mount the host's "
                + "/sys/fs/cgroup"
            : null;
}
