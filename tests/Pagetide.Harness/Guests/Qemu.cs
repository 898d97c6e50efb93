using Pagetide.Harness.Processes;

namespace Pagetide.Harness.Guests;

/// <summary>QEMU's command line for a guest. It emulates in software, so it needs neither KVM nor root.</summary>
internal static class Qemu
{
    private const long MiB = 1 << 20;

    private static readonly Lazy<string> ImageDirectory = new(() =>
        new Command(Repository.PathOf("tests/image/build")) { Timeout = TimeSpan.FromMinutes(30) }.Run().Check());

    /// <summary>Standard input and output become the serial port that guest-shell listens on.</summary>
    public static Command Prepare(GuestOptions options, string workDirectory, string consoleLog)
    {
        string[] arguments =
        [
            // A newer model would make the kernel copy with `rep movsb`, which QEMU emulates a byte at a time.
            "-accel", "tcg,thread=multi", "-cpu", "Nehalem",
            "-smp", $"{options.Cpus},sockets={options.Cpus}", "-m", $"{options.MemoryMiB}M",
            "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-serial", $"file:{consoleLog}",
            "-chardev", "stdio,id=shell,signal=off",
            "-device", "virtio-serial", "-device", "virtserialport,chardev=shell",
            "-device", "virtio-rng-pci",
            "-drive", $"file={Escape(ImageDirectory.Value)}/root.img,id=root,if=none,format=raw,snapshot=on",
            "-device", "nvme,drive=root,serial=root",
            "-kernel", $"{ImageDirectory.Value}/vmlinuz-{options.Kernel}", "-append", KernelCommandLine(options),
            .. NumaNodes(options),
            .. options.DisksMiB.SelectMany((sizeMiB, index) => BlankDisk($"{workDirectory}/disk{index}", sizeMiB)),
        ];
        return new Command("qemu-system-x86_64", arguments) { Environment = { ["TMPDIR"] = workDirectory } };
    }

    // The timer check and the lockup detectors misfire when the host is busy. The rest only saves emulated work.
    private static string KernelCommandLine(GuestOptions options) =>
        "root=/dev/nvme0n1 rootwait rw console=ttyS0 quiet panic=-1 no_timer_check nowatchdog tsc=reliable "
        + "mitigations=off init_on_alloc=0 cryptomgr.notests apparmor=0 audit=0 "
        + (options.Systemd ? "" : "init=/usr/local/sbin/guest-init ")
        + options.KernelArguments;

    private static IEnumerable<string> NumaNodes(GuestOptions options)
    {
        var cpusEach = options.Cpus / options.NumaNodes;
        return Enumerable.Range(0, options.NumaNodes).SelectMany(node => new[]
        {
            "-object", $"memory-backend-ram,id=memory{node},size={options.MemoryMiB / options.NumaNodes}M",
            "-numa", $"node,memdev=memory{node},cpus={node * cpusEach}-{((node + 1) * cpusEach) - 1}",
        });
    }

    private static string[] BlankDisk(string path, int sizeMiB)
    {
        using var disk = File.Create(path);
        disk.SetLength(sizeMiB * MiB);
        return ["-drive", $"file={Escape(path)},if=virtio,format=raw,cache=unsafe"];
    }

    private static string Escape(string optionValue) => optionValue.Replace(",", ",,", StringComparison.Ordinal);
}
