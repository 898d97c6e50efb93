namespace Pagetide.Tests.Kernel;

/// <summary>Lays out the kernel's longer formats around the figures that a test cares about.</summary>
internal static class KernelText
{
    private const string NodeStats = "\n  per-node stats\n      nr_inactive_file 77\n      nr_dirty     5";

    public static string MemInfo(
        long totalKib, long freeKib, long inactiveKib = 0, long activeKib = 0, long dirtyKib = 0, int? node = null) =>
        string.Concat(
            ((string[])
            [
                $"MemTotal: {totalKib,12}", $"MemFree: {freeKib,12}", $"Active(file): {activeKib,8}",
                $"Inactive(file): {inactiveKib,8}",
                $"Dirty: {dirtyKib,12}", "Writeback:   0",
                $"{(node is null ? "Cached" : "FilePages")}: {inactiveKib + activeKib,12}",
            ]).Select(line => $"{(node is null ? "" : $"Node {node} ")}{line} kB\n"));

    /// <summary>
    /// Sizes are in pages. The last entry of <paramref name="protection"/> is the one that binds page cache.
    /// </summary>
    public static string Zone(
        int node,
        string name,
        long free,
        long low,
        long managed,
        string protection = "0, 0, 0",
        bool hasNodeStats = false) =>
        $"""
        Node {node}, zone {name,8}{(hasNodeStats ? NodeStats : "")}
          pages free     {free}
                min      {low / 2}
                low      {low}
                high     {low * 2}
                spanned  {managed * 3}
                present  {managed * 2}
                managed  {managed}
                protection: ({protection})
          pagesets
            cpu: 0
                      count: 11
                      high:  186
                      batch: 31

        """;

    public static string Disk(string name, long reads, int major = 8, int minor = 0, int columns = 20) =>
        $"{major,4} {minor,7} {name} {reads} 5 {reads * 8} 6 7 9 16 3"
        + $"{string.Concat(Enumerable.Repeat(" 1", columns - 11))}\n";

    public static string NfsMount(string export, string point, long readBytes, long writtenBytes) =>
        $"device {export} mounted on {point} with fstype nfs statvers=1.1\n\topts:\trw,vers=3,proto=rdma,nconnect=2\n"
        + $"\tbytes:\t91 92 93 94 {readBytes} {writtenBytes} 97 98\n"
        + "\txprt:\trdma 0 0 1 0 0 55 55\n\txprt:\trdma 0 0 1 0 0 66 66\n"
        + "\tper-op statistics\n\t        READ: 4 4 0 512 4096 0 1 1 0\n\n";

    public static string ProcessStat(string name, char state = 'S', long flags = 0x400000, int threads = 1) =>
        $"812 ({name}) {state} 790 812 790 0 -1 {flags} 10 0 0 0 3 4 0 0 20 0 {threads} 0 55501 8192 2 "
        + "18446744073709551615 1 2 3 0 0 0 0 0 0 0 0 0 17 6 0 0\n";
}
