using System.Text.Json;
using Pagetide.Tests.Kernel;
using static Pagetide.Tests.Kernel.FakeTree;
using static Pagetide.Tests.Kernel.KernelText;

namespace Pagetide.Tests.Status;

/// <summary><c>status --root</c> on the oddities of real machines' captures.</summary>
public class CaptureTests
{
    [Fact]
    public void Nodes_keep_their_own_figures_when_the_files_of_a_capture_disagree()
    {
        using FakeTree tree = new()
        {
            ["proc/meminfo"] = MemInfo(7800, 1000),
            ["proc/vmstat"] =
                "pageoutrun 9\nallocstall_movable 4\npgsteal_kswapd 30\npgsteal_direct 2\npgsteal_file 32\n",
            ["proc/zoneinfo"] = Zone(0, "Normal", free: 190, low: 10, managed: 1000)
                + Zone(1, "Normal", free: 5, low: 20, managed: 1000),
            [$"{Nodes}/node0/meminfo"] = MemInfo(4000, 800, inactiveKib: 2000, activeKib: 500, dirtyKib: 100, node: 0),
            [$"{Nodes}/node0/cpulist"] = "0-3,8-11\n",
            [$"{Nodes}/node1/meminfo"] = MemInfo(4000, 300, inactiveKib: 50, activeKib: 900, dirtyKib: 70, node: 1),
        };

        StatusReport report = Read(tree);

        Assert.Equal(
            [
                new(0, "0-3,8-11", 4000 << 10, 800 << 10, 10 << 12, 180 << 12, 2500 << 10, 100 << 10, 1900 << 10),
                new(1, null, 4000 << 10, 300 << 10, 20 << 12, 0, 950 << 10, 70 << 10, 0),
            ],
            report.Nodes);
        Assert.Equal(new(9, null, 30 << 12, 4, 2 << 12), report.Kswapd);
        Assert.Null(report.Io.CacheGrowthBytesPerSecond);
    }

    [Theory]
    [InlineData(4)]
    [InlineData(16)]
    [InlineData(64)]
    public void The_page_size_comes_from_node_files_even_if_padded_with_NULs(int pageKib)
    {
        using FakeTree tree = new()
        {
            [$"{Nodes}/node0/meminfo"] =
                MemInfo(64_000, 1000, inactiveKib: 100 * pageKib, node: 0).PadRight(4096, '\0'),
            [$"{Nodes}/node0/vmstat"] = "nr_file_pages 103".PadRight(4096, '\0'),
        };

        Assert.Equal(pageKib << 10, Read(tree).PageSizeBytes);
    }

    [Fact]
    public void Page_counts_become_bytes_by_the_page_size_of_the_capture()
    {
        using FakeTree tree = new()
        {
            ["proc/meminfo"] = MemInfo(64_000, 6400),
            ["proc/zoneinfo"] = Zone(0, "Normal", free: 100, low: 10, managed: 1000),
            ["proc/vmstat"] = "pageoutrun 1\npgsteal_kswapd 30\npgsteal_direct 2\n",
        };

        StatusReport report = Read(tree);

        Assert.Equal((1 << 16, 90 << 16), (report.PageSizeBytes, Assert.Single(report.Nodes).HeadroomBytes));
        Assert.Equal(new(1, null, 30 << 16, null, 2 << 16), report.Kswapd);
    }

    [Theory]
    [InlineData("Dirty: 700 kB", 2300)]
    [InlineData("Writeback: 400 kB", 2600)]
    [InlineData("Cached: 5000 kB\nShmem: 2000 kB", 3000)]
    public void Dirty_writeback_and_tmpfs_pages_are_not_reclaimable(string lines, long reclaimableKib)
    {
        using FakeTree tree = new() { ["proc/meminfo"] = $"{MemInfo(8000, 500, inactiveKib: 3000)}{lines}\n" };

        Assert.Equal(reclaimableKib << 10, Assert.Single(Read(tree).Nodes).ReclaimableBytes);
    }

    [Fact]
    public void Nodes_may_have_gaps_no_CPUs_or_no_memory()
    {
        using FakeTree tree = new()
        {
            [$"{Nodes}/node0/meminfo"] = MemInfo(0, 0, node: 0),
            [$"{Nodes}/node8/meminfo"] = "\n" + MemInfo(900, 500, node: 8),
            [$"{Nodes}/node250/meminfo"] = MemInfo(700, 700, node: 250),
            [$"{Nodes}/node250/cpulist"] = "\n",
            [$"{Nodes}/possible"] = "0-255\n",
        };

        StatusReport report = Read(tree);

        Assert.Equal(
            [(0, null, 0, 0), (8, null, 500 << 10, null), (250, "", 700 << 10, null)],
            report.Nodes.Select(node => (node.Id, node.Cpus, node.FreeBytes, node.HeadroomBytes)));
        Assert.Null(report.PageSizeBytes);
        Assert.All(
            ["page size is unknown", "no proc/zoneinfo", "no proc/vmstat", "no proc/diskstats"],
            note => Assert.Contains(note, string.Concat(report.Notes)));
    }

    [Fact]
    public void Without_node_directories_the_machine_is_one_node()
    {
        using FakeTree tree = new()
        {
            ["proc/meminfo"] = MemInfo(8000, 240, inactiveKib: 3000),
            ["proc/zoneinfo"] = Zone(0, "Normal", 40, 10, 1000) + Zone(1, "Normal", 20, 15, 1000),
        };

        NodeStatus node = Assert.Single(Read(tree).Nodes);

        Assert.Equal((0, 8000 << 10, 35 << 12), (node.Id, node.TotalBytes, node.HeadroomBytes));
    }

    [Fact]
    public void What_is_missing_is_null_in_JSON_and_unknown_in_text_with_a_note()
    {
        using FakeTree tree = new()
        {
            [$"{Nodes}/node0/meminfo"] = "Node 0 MemTotal: 2048 kB\n",
            ["proc/vmstat"] = "pageoutrun 3\n",
            ["proc/self/mountstats"] = "device gp mounted on /big with fstype gpfs\n",
            ["sys/kernel/debug/lustre/llite/fs-01/stats"] = "open 1 samples [usecs] 1 1 1 1\n",
        };

        StatusReport report = Read(tree);
        string text = string.Join('\n', StatusText.Lines(report));

        Assert.Contains(
            """{"page_size_bytes":null,"nodes":[{"id":0,"cpus":null,"total_bytes":2097152,"free_bytes":null"""
            + ""","wake_bytes":null,"headroom_bytes":null,""",
            JsonSerializer.Serialize(report, StatusJson.Default.StatusReport));
        Assert.Matches("node 0 +2 MiB +unknown +unknown +- +unknown", text);
        Assert.All(
            [
                "3 runs and an unknown number of direct reclaims", "Node 0's meminfo is missing or incomplete",
                "/big is on gpfs", "no byte counts for fs-01",
            ],
            words => Assert.Contains(words, text));
    }

    [Fact]
    public void A_capture_without_meminfo_has_no_nodes()
    {
        using FakeTree tree = new()
        {
            [$"{Cgroups}/memory.pressure"] = "some avg10=0.00 total=1\n",
            ["proc/diskstats"] = Disk("sda", 1),
        };

        StatusReport report = Read(tree);

        Assert.Empty(report.Nodes);
        Assert.Contains("There is no meminfo, so nothing is known of memory.", report.Notes);
    }

    [Theory]
    [InlineData(100, true)]
    [InlineData(6000, false)]
    public void A_shortage_that_is_not_cache_is_named(long cacheKib, bool isNamed)
    {
        using FakeTree tree = new()
        {
            ["proc/meminfo"] = MemInfo(8000, 200, cacheKib),
            ["proc/zoneinfo"] = Zone(0, "Normal", 50, 10, 2000),
        };

        Assert.Equal(isNamed, Read(tree).Notes.Any(note => note.Contains("the shortage is not cache")));
    }

    [Theory]
    [InlineData("zfs", 1)]
    [InlineData("gpfs", 1)]
    [InlineData("ceph", 0)]
    public void A_cache_that_is_not_the_kernels_is_named_once(string type, int notes)
    {
        using FakeTree tree = new()
        {
            ["proc/self/mountstats"] = $"device a mounted on /a with fstype {type}\n"
                + $"device b mounted on /b with fstype {type}\n",
        };

        Assert.Equal(notes, Read(tree).Notes.Count(note => note.Contains($"{type}, whose cache is not the kernel's")));
    }

    [Fact]
    public void Mounts_on_one_point_are_each_compared_with_their_own_past()
    {
        IoSource lower = new("/home", "nfs", 5, 0), upper = new("/home", "nfs", 9_000_000, 0);

        Assert.Equal([(lower, lower), (upper, upper)], StatusReader.Pair([lower, upper], [lower, upper]));
        Assert.Equal([(null, upper)], StatusReader.Pair([lower, upper], [upper]));
    }

    private static StatusReport Read(FakeTree tree) => new StatusReader(tree.Root, stateDirectory: null).Read();
}
