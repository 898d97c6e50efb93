using System.Text;
using static Pagetide.Tests.Kernel.KernelText;

namespace Pagetide.Tests.Kernel;

public class MemoryFileTests
{
    [Fact]
    public void Meminfo_is_read_by_whole_keys_and_unknown_ones_are_passed_over()
    {
        var info = Linux.Memory.MemInfo.Parse("""
            MemTotal:  900 kB
            Buffers:     1 kB
            Cached:     20 kB
            SwapCached: 300 kB
            Balloon:     7 kB
            Writeback:   2 kB
            WritebackTmp: 50 kB
            Shmem:       3 kB
            ShmemHugePages: 60 kB
            HugePages_Total: 4
            """u8);

        Assert.Equal(
            (900 << 10, 321 << 10, 2 << 10, 3 << 10),
            (info.TotalBytes, info.FileBytes, info.WritebackBytes, info.ShmemBytes));
        Assert.Null(info.FreeBytes);
    }

    [Theory]
    [InlineData("MemFree: -5 kB")]
    [InlineData("MemFree: 12x kB")]
    [InlineData("MemFree:")]
    [InlineData("MemFree: 18446744073709551615 kB")]
    public void A_damaged_figure_is_unknown_and_not_zero(string line) =>
        Assert.Null(Linux.Memory.MemInfo.Parse(Encoding.UTF8.GetBytes(line)).FreeBytes);

    [Fact]
    public void Tmpfs_and_locked_files_are_not_cache()
    {
        string text = MemInfo(9000, 100, inactiveKib: 30, activeKib: 10)
            + "Cached: 8000 kB\nShmem: 7000 kB\nMlocked: 1000 kB\n";
        var info = Linux.Memory.MemInfo.Parse(Encoding.UTF8.GetBytes(text));

        Assert.Equal(40 << 10, NodeSampling.ToSample(info, 0, usesGenerations: false)?.CacheBytes);
    }

    [Fact]
    public void Vmstat_keys_that_share_a_prefix_are_kept_apart()
    {
        var stat = VmStat.Parse("""
            nr_free_pages 10
            nr_free_pages_blocks 512
            nr_shmem 1
            nr_shmem_hugepages 9
            pgsteal_direct 4
            pgscan_direct 40
            pgscan_direct_throttle 7
            workingset_refault_anon 8
            workingset_refault_file 3

            """u8);

        Assert.Equal((10, 1, 4, 3), (stat.FreePages, stat.ShmemPages, stat.DirectStolenPages, stat.RefaultPages));
        Assert.Null(stat.KswapdRuns);
    }

    [Theory]
    [InlineData("allocstall 6\npgsteal_kswapd_dma32 100\npgsteal_kswapd_normal 200\npgsteal_direct_normal 50\n")]
    [InlineData("allocstall_dma 0\nallocstall_normal 1\nallocstall_movable 5\npgsteal_kswapd 300\npgsteal_direct 50\n")]
    public void Counters_split_by_zone_are_added_up(string text)
    {
        var stat = VmStat.Parse(Encoding.UTF8.GetBytes(text));

        Assert.Equal((6, 300, 50), (stat.DirectReclaims, stat.KswapdStolenPages, stat.DirectStolenPages));
    }

    [Theory]
    [InlineData("pswpout 50\n", 300, 0)]
    [InlineData("pswpout 50\npgsteal_anon 50\npgsteal_file 300\npgscan_anon 70\npgscan_file 900\n", 300, 0)]
    [InlineData("pgsteal_anon 50\npgsteal_file 1300\npgsteal_proactive 1000\n", 1300, 1000)]
    public void A_reclaimed_page_is_counted_once(string lines, long evictedPages, long targetedPages)
    {
        const string Common =
            "nr_free_pages 1\nnr_file_pages 90\nnr_shmem 20\nnr_swapcached 10\npgsteal_kswapd 300\npgsteal_direct 50\n";
        var stat = VmStat.Parse(Encoding.UTF8.GetBytes(Common + lines));

        MachineSample sample = NodeSampling.ToSample(stat, pageBytes: 4096).Value;
        Assert.Equal(
            (60 * 4096, evictedPages * 4096, targetedPages * 4096),
            (sample.CacheBytes, sample.EvictedBytes, sample.TargetedBytes));
    }

    [Fact]
    public void More_tmpfs_than_file_pages_is_an_empty_cache()
    {
        var stat = VmStat.Parse("nr_free_pages 1\nnr_file_pages 75\nnr_shmem 90\n"u8);

        Assert.Equal(0, NodeSampling.ToSample(stat, pageBytes: 4096).Value.CacheBytes);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Zones_add_up_with_their_reserves_whether_or_not_there_are_node_stats(bool hasNodeStats)
    {
        using FakeTree tree = new()
        {
            ["proc/zoneinfo"] = Zone(0, "DMA", free: 90, low: 5, managed: 100, "0, 40, 500", hasNodeStats)
                + Zone(0, "DMA32", free: 700, low: 50, managed: 1000, "0, 0, 200")
                + Zone(0, "Movable", free: 0, low: 32, managed: 0)
                + Zone(4, "DMA", 0, 0, 0) + Zone(4, "DMA32", 0, 0, 0)
                + Zone(4, "Normal", free: 30, low: 80, managed: 5000, hasNodeStats: hasNodeStats),
        };
        Dictionary<int, NodeZones> nodes = [];

        ZoneInfo.Read(tree.Root, nodes);

        Assert.Equal(new Dictionary<int, NodeZones> { [0] = new(100 + 250, 450, 1100), [4] = new(80, 0, 5000) }, nodes);
    }

    [Fact]
    public void Pages_on_the_lists_of_all_CPUs_are_added_up_for_each_node()
    {
        static string Lists(int node, params int[] counts) => $"Node {node}, zone Normal\n  pagesets\n"
            + string.Concat(counts.Select((count, cpu) => $"    cpu: {cpu}\n      count: {count}\n      high:  9\n"));
        using FakeTree tree = new() { ["proc/zoneinfo"] = Lists(0, 1, 20) + Lists(0, 300) + Lists(1, 4000, 0) };

        Assert.Equal([321, 4000, 0], Enumerable.Range(0, 3).Select(node => PerCpuLists.Read(tree.Root, node).Pages));
    }

    // The kernel prints each watermark with the boost already in it.
    [Fact]
    public void A_boost_raises_the_level_of_kswapd_once()
    {
        using FakeTree tree = new()
        {
            ["proc/zoneinfo"] = Zone(0, "Normal", free: 900, low: 340, managed: 5000)
                .Replace("        min ", "        boost    300\n        min "),
        };
        Dictionary<int, NodeZones> nodes = [];

        ZoneInfo.Read(tree.Root, nodes);

        Assert.Contains("boost", tree["proc/zoneinfo"]);
        Assert.Equal(new(WakePages: 340, HeadroomPages: 560, ManagedPages: 5000), nodes[0]);
    }

    [Theory]
    [InlineData("0x0007\n", 70)]
    [InlineData("0x0006\n", 10)]
    public void Under_MGLRU_unmapped_cache_is_cold(string enabled, long coldKib)
    {
        using FakeTree tree = new()
        {
            ["proc/meminfo"] = MemInfo(1000, 100, inactiveKib: 10, activeKib: 90) + "Mapped: 30 kB\n",
            ["sys/kernel/mm/lru_gen/enabled"] = enabled,
        };
        NodeReader reader = new(tree.Root, pageBytes: 4096);

        reader.ReadLayout();

        Assert.Equal(coldKib << 10, Assert.Single(Pools(reader)).ColdBytes);
    }

    [Fact]
    public void Nodes_come_and_go_and_watermarks_move()
    {
        using FakeTree tree = new()
        {
            [$"{FakeTree.Nodes}/node0/meminfo"] = MemInfo(4000, 400, node: 0),
            [$"{FakeTree.Nodes}/node2/meminfo"] = MemInfo(4000, 400, node: 2),
            ["proc/zoneinfo"] = Zone(0, "Normal", 100, low: 10, 1000),
        };
        NodeReader reader = new(tree.Root, pageBytes: 4096);
        reader.ReadLayout();

        Directory.Move(tree.PathOf($"{FakeTree.Nodes}/node2"), tree.PathOf($"{FakeTree.Nodes}/node5"));
        tree["proc/zoneinfo"] = Zone(0, "Normal", 100, low: 30, 1000);
        reader.ReadLayout();

        Assert.Equal([0, 5], Pools(reader).Select(node => node.Id.Node));
        Assert.Equal(70 * 4096, Pools(reader)[0].HeadroomBytes);
    }

    [Theory]
    [InlineData("SwapTotal: 0 kB", "60", false)]
    [InlineData("SwapTotal: 8 kB", "0", false)]
    [InlineData("SwapTotal: 8 kB", "60", true)]
    [InlineData("", "", true)]
    public void Swapping_is_possible_unless_the_kernel_shows_otherwise(
        string meminfo, string swappiness, bool isPossible)
    {
        using FakeTree tree = new() { ["proc/meminfo"] = meminfo, ["proc/sys/vm/swappiness"] = swappiness };

        Assert.Equal(isPossible, new Swap(tree.Root).IsPossible());
    }

    private static List<PoolSample> Pools(NodeReader reader)
    {
        List<PoolSample> pools = [];
        reader.Read(pools);
        return pools;
    }
}
