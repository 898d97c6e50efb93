namespace Pagetide.Harness.Guests;

/// <summary>The machine to emulate.</summary>
public sealed record GuestOptions
{
    /// <summary>The series of Debian's cloud kernel: 6.1 or 6.12.</summary>
    public string Kernel { get; init; } = "6.12";

    public int MemoryMiB { get; init; } = 512;

    public int Cpus { get; init; } = 2;

    /// <summary>Memory and CPUs are shared evenly between the nodes.</summary>
    public int NumaNodes { get; init; } = 1;

    /// <summary>Added to the kernel's command line, such as <c>cgroup_disable=memory</c>.</summary>
    public string KernelArguments { get; init; } = "";

    /// <summary>The sizes of blank disks, which appear as /dev/vda, /dev/vdb and so on.</summary>
    public IReadOnlyList<int> DisksMiB { get; init; } = [];

    /// <summary>Boots systemd. Otherwise init is a short script, which starts nothing and mounts no cgroups.</summary>
    public bool Systemd { get; init; }
}
