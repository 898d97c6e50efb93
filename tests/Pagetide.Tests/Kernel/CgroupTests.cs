using System.Text;
using static Pagetide.Tests.Kernel.FakeTree;

namespace Pagetide.Tests.Kernel;

public class CgroupTests
{
    private const string V1Unlimited = "9223372036854771712\n";

    [Theory]
    [InlineData("cgroup.controllers", "", true)]
    [InlineData("unified/cgroup.controllers", "/unified", true)]
    [InlineData("memory/memory.stat", "/memory", false)]
    public void The_memory_hierarchy_is_found_in_each_layout(string file, string directory, bool isV2)
    {
        using FakeTree tree = new() { [$"{Cgroups}/{file}"] = "cpu memory pids\n" };

        Assert.Equal(new(tree.PathOf(Cgroups) + directory, isV2), CgroupTree.Find(tree.Root, "memory"));
        Assert.Null(CgroupTree.Find(tree.Root, "cpuset"));
    }

    [Theory]
    [InlineData("5:cpu,memory:/old\n0::/new\n", false, "/old")]
    [InlineData("5:cpu,memory:/old\n0::/new\n", true, "/new")]
    [InlineData("3:name=memory:/a\n2:cpuset:/b:memory:/c\n", false, null)]
    [InlineData("0::/a:b c/..d\n", true, "/a:b c/..d")]
    [InlineData("0::/../../etc\n", true, null)]
    public void A_process_is_placed_in_its_own_group_or_in_none(string text, bool isV2, string? group) =>
        Assert.Equal(group, CgroupTree.ParseMembership(Encoding.UTF8.GetBytes(text), isV2));

    [Fact]
    public void A_v2_limit_is_the_tighter_of_max_and_high()
    {
        using FakeTree tree = new()
        {
            [$"{Cgroups}/job/memory.max"] = "9000\n",
            [$"{Cgroups}/job/memory.high"] = "8000\n",
            [$"{Cgroups}/job/memory.current"] = "7500\n",
            [$"{Cgroups}/job/memory.events"] = "low 100\nhigh 2\nmax 3\noom 50\n",
            [$"{Cgroups}/job/memory.stat"] = "file 7000\nfile_mapped 5\nfile_dirty 30\nfile_writeback 4\nshmem 2000\n"
                + "inactive_file 4000\nactive_file 1000\n"
                + "workingset_refault_anon 9\nworkingset_refault_file 2\npgsteal 10\npgsteal_kswapd 6\n",
        };

        Assert.Equal(
            new PoolSample
            {
                TotalBytes = 8000,
                FreeBytes = 500,
                CacheBytes = 5000,
                ColdBytes = 4000,
                DirtyBytes = 30,
                WritebackBytes = 4,
                MappedBytes = 5,
                CappedBytes = 5000,
            },
            Read(tree, isV2: true));
        Assert.Equal(
            (5, 10 * 4096, 2 * 4096),
            Job(tree, isV2: true).Sample is var sample
                ? (sample.Hits, sample.EvictedBytes, sample.RefaultBytes)
                : default);
    }

    [Theory]
    [InlineData(V1Unlimited, 9000, 2000)]
    [InlineData("9500\n", 7500, 500)]
    public void A_v1_limit_counts_descendants_and_swap(string memswLimit, long totalBytes, long freeBytes)
    {
        using FakeTree tree = new()
        {
            [$"{Cgroups}/job/memory.limit_in_bytes"] = "9000\n",
            [$"{Cgroups}/job/memory.usage_in_bytes"] = "7000\n",
            [$"{Cgroups}/job/memory.memsw.limit_in_bytes"] = memswLimit,
            [$"{Cgroups}/job/memory.failcnt"] = "4\n",
            [$"{Cgroups}/job/memory.memsw.failcnt"] = "3\n",
            [$"{Cgroups}/job/memory.stat"] =
                "dirty 1\ninactive_file 1\nactive_file 1\ntotal_dirty 30\n"
                + "total_inactive_file 4000\ntotal_active_file 1000\ntotal_swap 2000\n",
        };

        Assert.Equal(
            new PoolSample
            {
                TotalBytes = totalBytes,
                FreeBytes = freeBytes,
                CacheBytes = 5000,
                ColdBytes = 4000,
                DirtyBytes = 30,
                CappedBytes = 5000,
            },
            Read(tree, isV2: false));
        Assert.Equal(7, Job(tree, isV2: false).Sample.Hits);
    }

    [Theory]
    [InlineData("memory.max", "max\n", true)]
    [InlineData("memory.limit_in_bytes", V1Unlimited, false)]
    [InlineData("memory.pressure", "some avg10=0.00 total=5\n", true)]
    public void No_limit_is_not_a_huge_limit(string file, string text, bool isV2)
    {
        using FakeTree tree = new()
        {
            [$"{Cgroups}/job/{file}"] = text,
            [$"{Cgroups}/job/memory.{(isV2 ? "current" : "usage_in_bytes")}"] = "5\n",
            [$"{Cgroups}/job/memory.stat"] = "inactive_file 1\nactive_file 1\n",
        };

        Assert.Equal((true, null), Job(tree, isV2) is var job ? (job.HasSample, job.Sample.LimitBytes) : default);
    }

    [Fact]
    public void A_group_over_its_limit_has_nothing_free_and_one_that_is_removed_has_no_sample()
    {
        using FakeTree tree = new()
        {
            [$"{Cgroups}/job/memory.high"] = "8000\n",
            [$"{Cgroups}/job/memory.current"] = "8100\n",
            [$"{Cgroups}/job/memory.stat"] = "inactive_file 1\nactive_file 1\n",
        };

        Assert.Equal((8000, 0), Read(tree, isV2: true) is var pool ? (pool.TotalBytes, pool.FreeBytes) : default);
        File.Delete(tree.PathOf($"{Cgroups}/job/memory.current"));
        Assert.False(Job(tree, isV2: true).HasSample);
    }

    [Fact]
    public void A_group_protects_no_more_than_its_cache()
    {
        using FakeTree tree = new()
        {
            [$"{Cgroups}/a/memory.low"] = "max\n",
            [$"{Cgroups}/a/memory.stat"] = "inactive_file 300\nactive_file 200\n",
            [$"{Cgroups}/b/memory.min"] = "40\n",
            [$"{Cgroups}/b/memory.low"] = "0\n",
            [$"{Cgroups}/b/memory.stat"] = "inactive_file 300\nactive_file 200\n",
            [$"{Cgroups}/c/memory.stat"] = "inactive_file 9000\nactive_file 0\n",
        };

        Assert.Equal((540, true), Protection(tree));
        tree[$"{Cgroups}/a/memory.low"] = "0\n";
        Assert.Equal((40, false), Protection(tree));
    }

    [Fact]
    public void A_root_group_without_memory_files_has_no_limit_and_still_shows_its_childrens_protection()
    {
        using FakeTree tree = new()
        {
            [$"{Cgroups}/memory.pressure"] = "some avg10=0.00 total=5\n",
            [$"{Cgroups}/job/memory.min"] = "70\n",
            [$"{Cgroups}/job/memory.stat"] = "inactive_file 300\nactive_file 200\n",
        };

        Assert.Null(CgroupTree.Find(tree.Root, "memory"));
        Assert.Equal((70, false), Protection(tree));
    }

    [Fact]
    public void A_listing_stops_at_the_most_groups()
    {
        using FakeTree tree = new();
        for (int group = 0; group <= GroupTable.MaxGroups; group++)
        {
            tree[$"{Cgroups}/job{group}/"] = "";
        }

        Assert.Equal(GroupTable.MaxGroups, new CgroupTree(tree.PathOf(Cgroups), IsV2: true).Walk().Count);
    }

    [Fact]
    public void Huge_page_counts_do_not_overflow_as_bytes()
    {
        var stat = MemoryStat.Parse("pgsteal 999999999999999\nworkingset_refault 999999999999999\n"u8);

        Assert.All(
            [stat.StolenPages.Value, stat.RefaultPages.Value],
            pages => Assert.InRange(pages, 1, long.MaxValue / 65536));
    }

    private static GroupTable Table(FakeTree tree, bool isV2) =>
        new CgroupReader(tree.Root) { Tree = new(tree.PathOf(Cgroups), isV2) }.ReadTable();

    private static Group Job(FakeTree tree, bool isV2) => Table(tree, isV2).Nearest("/job");

    private static PoolSample Read(FakeTree tree, bool isV2) => GroupMemory.Of(Job(tree, isV2)) with { Id = default };

    private static (long Bytes, bool ReliesOnLow) Protection(FakeTree tree)
    {
        Array.ForEach(
            Directory.GetDirectories(tree.PathOf(Cgroups)), group => File.WriteAllText(group + "/memory.current", "1"));
        List<PoolSample> nodes = [new() { CacheBytes = 9999 }];
        bool reliesOnLow = GroupMemory.Protect(nodes, Table(tree, isV2: true).Root, machineCacheBytes: 9999);
        return (nodes[0].ProtectedBytes, reliesOnLow);
    }
}
