using static Pagetide.Tests.Kernel.KernelText;

namespace Pagetide.Tests.Kernel;

public class DiskTests
{
    private const string Stats = "proc/diskstats";

    [Theory]
    [InlineData(14)]
    [InlineData(18)]
    [InlineData(20)]
    public void Every_width_of_diskstats_gives_the_same_bytes(int columns)
    {
        using FakeTree tree = new() { [Stats] = Disk("sda", reads: 100, columns: columns) };

        Assert.Equal([new("sda", "disk", 800 * 512, 16 * 512)], IoSources.Read(tree.Root));
    }

    [Theory]
    [InlineData("sda sda1 sda10 sdaa dm-0 dm-1", "sda sdaa")]
    [InlineData("sda sdb md0 md127p1", "sda sdb")]
    [InlineData("loop0 loop1 ram0 zram0 vda vda15", "vda")]
    [InlineData("cciss/c0d0 cciss/c0d0p1 cciss/c0d1", "cciss/c0d0 cciss/c0d1")]
    [InlineData("nvme0n1 nvme0n1p2 nvme0n10 nvme10n1", "nvme0n1 nvme0n10 nvme10n1")]
    [InlineData("nvme1c1n1 nvme1c2n1 nvme1n1 nvme1n1p1 nvme11n1", "nvme1c1n1 nvme1c2n1 nvme11n1")]
    public void Without_sysfs_only_the_bottom_of_a_stack_counts(string names, string counted)
    {
        string Lines(long reads) =>
            string.Concat(names.Split(' ').Select((name, minor) => Disk(name, reads, minor: minor)));
        using FakeTree tree = new() { [Stats] = Lines(1000) };

        Assert.Equal(counted.Split(' '), IoSources.Read(tree.Root).Select(source => source.Name));
        Assert.Equal([0, 7 * counted.Split(' ').Length], Totals(tree, Lines(1000), Lines(1007)));
    }

    [Fact]
    public void With_sysfs_any_device_that_has_slaves_is_left_out()
    {
        using FakeTree tree = new()
        {
            [Stats] = Disk("sda", 1) + Disk("sda1", 1) + Disk("bcache0", 1) + Disk("cciss/c0d0", 1),
            ["sys/block/sda/slaves/"] = "",
            ["sys/block/sda/sda1/"] = "",
            ["sys/block/bcache0/slaves/sda1"] = "",
            ["sys/block/cciss!c0d0/"] = "",
        };

        Assert.Equal(["sda", "cciss/c0d0"], IoSources.Read(tree.Root).Select(source => source.Name));
    }

    [Fact]
    public void Multipath_paths_that_share_the_number_zero_keep_their_own_counts()
    {
        static string Lines(long reads) => Disk("nvme0c0n1", reads, major: 0)
            + Disk("nvme0c1n1", 900_000 + reads, major: 0)
            + Disk("nvme0n1", 2 * reads, major: 259);
        using FakeTree tree = new();

        Assert.Equal([0, 0, 10], Totals(tree, Lines(100), Lines(100), Lines(105)));
    }

    [Fact]
    public void A_disk_that_comes_or_goes_adds_only_what_it_read_in_between()
    {
        using FakeTree tree = new();

        Assert.Equal([0, 1, 4, 5, 6], Totals(
            tree,
            Disk("sda", 10),
            Disk("sda", 11) + Disk("sdb", 5000, minor: 16),
            Disk("sda", 12) + Disk("sdb", 5002, minor: 16),
            Disk("sda", 13),
            Disk("sda", 14) + Disk("sdb", 9000, minor: 16)));
    }

    [Fact]
    public void A_counter_that_wraps_adds_nothing_and_then_counts_on()
    {
        using FakeTree tree = new();

        Assert.Equal([0, 0, 6], Totals(tree, Disk("sda", uint.MaxValue), Disk("sda", 3), Disk("sda", 9)));
    }

    [Fact]
    public void Counting_the_same_disks_again_allocates_nothing()
    {
        using FakeTree tree = new() { [Stats] = Disk("sda", 1) + Disk("sda1", 1, minor: 1) };
        DiskRequests requests = new(tree.Root);
        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            requests.ReadTotal();
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Contains(0, Enumerable.Range(0, 10).Select(_ => Allocated()));
    }

    private static List<long> Totals(FakeTree tree, params string[] moments)
    {
        DiskRequests requests = new(tree.Root);
        return [.. moments.Select(text =>
        {
            tree[Stats] = text;
            return requests.ReadTotal();
        })];
    }
}
