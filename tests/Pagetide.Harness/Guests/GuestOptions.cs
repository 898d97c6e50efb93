namespace Pagetide.Harness.Guests;

/// <summary>The machine to emulate.</summary>
public sealed record GuestOptions
{
    public Kernel Kernel { get; init; } = Kernel.UnderTest;

    /// <summary>An arm64 guest has only the programs in tests/image/packages-arm64.txt, and no users.</summary>
    public bool Arm64 { get; init; }

    public int MemoryMiB { get; init; } = 512;

    public int Cpus { get; init; } = 2;

    /// <summary>Memory and CPUs are shared evenly between the nodes.</summary>
    public int NumaNodes { get; init; } = 1;

    /// <summary>The first node has all the CPUs, as where the others are the memory of GPUs.</summary>
    public bool HasGpuNodes { get; init; }

    /// <summary>Added to the kernel's command line, such as <c>cgroup_disable=memory</c>.</summary>
    public string KernelArguments { get; init; } = "";

    /// <summary>The sizes of blank disks, which appear as /dev/vda, /dev/vdb and so on.</summary>
    public IReadOnlyList<int> DisksMiB { get; init; } = [];

    /// <summary>A disk image, which appears after the blank disks. The guest's changes are thrown away.</summary>
    public string? DiskImage { get; init; }

    /// <summary>Gives the guest a network that reaches only this port of the host's loopback, as 10.0.2.100.</summary>
    public int? HostPort { get; init; }

    /// <summary>Boots systemd. Otherwise init is a short script, which starts nothing and mounts no cgroups.</summary>
    public bool Systemd { get; init; }
}
