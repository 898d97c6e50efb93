using Pagetide.Harness.Processes;

namespace Pagetide.Harness.Guests;

/// <summary>QEMU's command line for a guest. It emulates in software, so it needs neither KVM nor root.</summary>
internal static class Qemu
{
    private const long MiB = 1 << 20;

    /// <summary>
    /// A real node keeps cache out of ZONE_DMA, and a small guest would not. Whenever kswapd is woken for that zone
    /// alone, it moves the others' oldest pages to the young end (isolate_lru_folios), and data that fits is lost by
    /// chance. So the kernel is told to leave the zone out, and the guest gets that much more.
    /// </summary>
    private const int DmaZoneMiB = 16;

    /// <summary>Standard input and output become the serial port that guest-shell listens on.</summary>
    public static Command Prepare(GuestOptions options, string workDirectory, string consoleLog)
    {
        var image = BuildImage(options);

        // A newer x86 model would make the kernel copy with `rep movsb`, which QEMU emulates a byte at a time.
        string[] machine = options.Arm64 ? ["-machine", "virt", "-cpu", "cortex-a72"] : ["-cpu", "Nehalem"];
        string[] arguments =
        [
            options.Arm64 ? "aarch64" : "x86_64",

            // The guest's clock counts 2 ns for each instruction, so the race between a reader and the daemon ends
            // alike on a fast host, a slow one and a busy one.
            "-accel", "tcg,thread=single", "-icount", "shift=1", .. machine,
            "-smp", $"{options.Cpus},sockets={options.Cpus}", "-m", $"{options.MemoryMiB + UnusedMiB(options)}M",
            "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-serial", $"file:{consoleLog}",
            "-chardev", "stdio,id=shell,signal=off",
            "-device", "virtio-serial-pci", "-device", "virtserialport,chardev=shell",
            "-device", "virtio-rng-pci",
            "-drive", $"file={Escape(image)}/root.img,id=root,if=none,format=raw,snapshot=on",
            "-device", "nvme,drive=root,serial=root",
            "-kernel", $"{image}/vmlinuz", "-append", KernelCommandLine(options),
            .. NumaNodes(options),
            .. options.DisksMiB.SelectMany((sizeMiB, index) => BlankDisk($"{workDirectory}/disk{index}", sizeMiB)),
            .. options.DiskImage is null
                ? (string[])[]
                : ["-drive", $"file={Escape(options.DiskImage)},if=virtio,format=raw,snapshot=on"],
            .. options.HostPort is int port ? Network(port) : [],
        ];
        return new Command($"{image}/qemu", arguments) { Environment = { ["TMPDIR"] = workDirectory } };
    }

    private static string BuildImage(GuestOptions options) =>
        new Command(Repository.PathOf("tests/image/build"), options.Kernel.Series, options.Arm64 ? "arm64" : "amd64")
        {
            Timeout = TimeSpan.FromMinutes(30),
        }.Run().Check();

    // The timer check and the lockup detectors misfire when the host is busy. The rest only saves emulated work:
    // QEMU reuses a program's translation only at the same address, and is slow at `rep stos` (CPU feature 112).
    private static string KernelCommandLine(GuestOptions options) =>
        $"root=/dev/nvme0n1 rootwait rw console={(options.Arm64 ? "ttyAMA0" : "ttyS0")} quiet panic=-1 "
        + "no_timer_check nowatchdog tsc=reliable "
        + "mitigations=off init_on_alloc=0 cryptomgr.notests apparmor=0 audit=0 norandmaps clearcpuid=112 "
        + (options.Arm64 ? "" : $"memmap={DmaZoneMiB - 1}M$1M ")
        + (options.Systemd ? "" : "init=/usr/local/sbin/guest-init ")
        + options.KernelArguments;

    private static int UnusedMiB(GuestOptions options) => options.Arm64 ? 0 : DmaZoneMiB;

    private static IEnumerable<string> NumaNodes(GuestOptions options)
    {
        var cpusEach = options.HasGpuNodes ? options.Cpus : options.Cpus / options.NumaNodes;
        string CpusOf(int node) =>
            node * cpusEach < options.Cpus ? $",cpus={node * cpusEach}-{((node + 1) * cpusEach) - 1}" : "";
        int MiBOf(int node) => (options.MemoryMiB / options.NumaNodes) + (node == 0 ? UnusedMiB(options) : 0);
        return Enumerable.Range(0, options.NumaNodes).SelectMany(node => new[]
        {
            "-object", $"memory-backend-ram,id=memory{node},size={MiBOf(node)}M",
            "-numa", $"node,memdev=memory{node}{CpusOf(node)}",
        });
    }

    // QEMU starts the command for each connection.
    private static string[] Network(int port) =>
    [
        "-device", "virtio-net-pci,netdev=host,romfile=",
        "-netdev", $"user,id=host,restrict=on,guestfwd=tcp:10.0.2.100:{port}-cmd:"
            + $"bash -c 'exec 3<>/dev/tcp/127.0.0.1/{port}; cat <&3 & cat >&3; kill $!'",
    ];

    private static string[] BlankDisk(string path, int sizeMiB)
    {
        using var disk = File.Create(path);
        disk.SetLength(sizeMiB * MiB);
        return ["-drive", $"file={Escape(path)},if=virtio,format=raw,cache=unsafe"];
    }

    private static string Escape(string optionValue) => optionValue.Replace(",", ",,", StringComparison.Ordinal);
}
