using Pagetide.Cli.Doctor;
using Pagetide.Cli.Status;
using Pagetide.Core.Groups;
using Pagetide.Linux;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Disks;
using Pagetide.Tests.Kernel;
using static Pagetide.Fuzz.Target;

namespace Pagetide.Fuzz;

/// <summary>
/// Whole trees, as <c>status --root</c> and <c>doctor</c> read them. The input is the files, parted by form feeds.
/// </summary>
internal static class CaptureTarget
{
    private static readonly (string Path, string Seed)[] Files =
    [
        ("proc/meminfo", KernelText.MemInfo(1000, 400, 200, 100)),
        ("proc/vmstat", KernelTargets.VmStatSeed),
        ("proc/zoneinfo", KernelText.Zone(0, "Normal", 100, 10, 250)),
        ("proc/uptime", "99999999999.5 1.0\n"),
        ("proc/diskstats", KernelText.Disk("nvme0n1", 1)
            + KernelText.Disk("nvme0c0n1", 1, minor: 1)
            + KernelText.Disk("nvme0n1p1", 1, minor: 2)),
        ("proc/self/mountstats", KernelText.NfsMount("a:/x", "/x", 5, 6) + "device g mounted on /g with fstype gpfs\n"),
        ("proc/net/rpc/nfsd", "io 1 2\n"),
        ("proc/fs/lustre/llite/a/stats", KernelTargets.LustreSeed),
        ("sys/devices/system/node/node0/meminfo", KernelText.MemInfo(1000, 400, 200, 100, node: 0)),
        ("sys/devices/system/node/node0/cpulist", "0-3\n"),
        ("sys/fs/cgroup/job/memory.max", "65536\n"),
        ("sys/fs/cgroup/job/memory.current", "32768\n"),
        ("sys/fs/cgroup/job/memory.events", "high 1\nmax 2\n"),
        ("sys/fs/cgroup/job/memory.stat", KernelTargets.MemoryStatSeed),
    ];

    public static Target Target => new("capture", Run, () => [string.Join('\f', Files.Select(file => file.Seed))]);

    private static void Run(byte[] input)
    {
        KernelRoot root = new(Path.Join(Scratch, "capture"));
        MemoryExtensions.SpanSplitEnumerator<byte> parts = input.AsSpan().Split((byte)'\f');
        foreach (string path in Files.Select(file => root.PathOf(file.Path)))
        {
            Put(path, parts.MoveNext() ? input[parts.Current] : []);
        }

        StatusReport report = new StatusReader(root, stateDirectory: null).Read();
        TextTargets.Print(report);
        Require(
            report.Nodes.All(node => !(node.HeadroomBytes < 0 || node.WakeBytes < 0 || node.ReclaimableBytes < 0)),
            "sizes are not negative");
        Require(!(report.Kswapd.ReclaimedBytes < 0), "kswapd's bytes do not overflow");
        Require(new DiskRequests(root).ReadTotal() >= 0, "requests do not overflow");
        RequireInert([KswapdHistory.Check(root).Finding.Text]);

        CgroupReader reader = new(root) { Tree = new(root.PathOf("sys/fs/cgroup"), IsV2: true) };
        Group job = reader.ReadTable().Nearest("/job");
        Require(
            GroupMemory.Of(job) is { FreeBytes: >= 0, CacheBytes: >= 0 }
                && job.Sample is { Hits: >= 0, RefaultBytes: null or >= 0 },
            "a limit's figures are not negative");
    }
}
