using Pagetide.Bench.Cache;
using Pagetide.Bench.Results;
using Pagetide.Core.Cpus;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Measuring;

internal static class MachineProbe
{
    /// <param name="directory">Where the noise's files are.</param>
    public static MachineInfo Describe(string host, string directory) => new(
        host,
        KernelFile.ReadText("/proc/sys/kernel/osrelease"),
        KernelFile.ReadText("/proc/cpuinfo").Split('\n')
            .FirstOrDefault(line => line.StartsWith("model name", StringComparison.Ordinal))?.Split(':', 2)[^1].Trim()
            ?? System.Runtime.InteropServices.RuntimeInformation.OSArchitecture.ToString(),
        CountListed("/sys/devices/system/cpu/online") ?? Environment.ProcessorCount,
        PageCache.Memory.TotalBytes ?? 0,
        CountListed("/sys/devices/system/node/has_memory") ?? 1,
        Environment.SystemPageSize,
        new DriveInfo(directory).DriveFormat,
        Environment.IsPrivilegedProcess);

    private static int? CountListed(string path) =>
        CpuSet.TryParse(KernelFile.Read(path), out var set) && !set.IsEmpty ? set.Count : null;
}
