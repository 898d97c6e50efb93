using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Jobs;

/// <summary>`pagetide reclaim`, as a prolog would use it.</summary>
public sealed class ReclaimCommandTests : NodeTest
{
    [Fact]
    [Essential]
    public void It_frees_what_was_asked_and_keeps_the_hot_cache_that_drop_caches_loses()
    {
        double HotCachedPercentAfter(string command)
        {
            Node.FillCache();
            var read = Shell.Read("/data/hot");
            Node.Check($"{Shell.Sparse("/data/hot", 64)}; {read}; {read}; {read}");
            Assert.InRange(Node.MemInfoMiB("MemFree"), 0, 64);
            Node.Check(command);
            Assert.InRange(Node.MemInfoMiB("MemFree"), 250, 512);
            return Node.CachedPercent("/data/hot");
        }

        var dropped = HotCachedPercentAfter("echo 1 >/proc/sys/vm/drop_caches");
        var reclaimed = HotCachedPercentAfter("pagetide reclaim --free 256M");

        Record("reclaim --free 256M, against drop_caches", "% of a hot file cached", dropped, reclaimed);
        Assert.Equal(0, dropped);
        Assert.InRange(reclaimed, 99, 100);
    }

    [Fact]
    public void It_frees_nothing_when_enough_is_free()
    {
        FromEmptyCache($"{Shell.Sparse("/data/input", 64)}; {Shell.Read("/data/input")}");

        Node.Check("pagetide reclaim --free 50%");

        Assert.Equal(100, Node.CachedPercent("/data/input"));
    }

    [Fact]
    public void It_frees_what_it_can_and_says_why_that_falls_short()
    {
        Node.Check(Shell.Write("/dev/shm/data", 200));
        Node.FillCache();

        var result = Node.Run("pagetide reclaim --free 90%");

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("cache", result.Output + result.Error);
        Assert.InRange(Node.MemInfoMiB("MemFree"), 128, 256);
    }

    [Fact]
    [Essential]
    public void Without_root_it_frees_the_node_and_says_that_it_cannot_compact()
    {
        Node.FillCache();

        var result = Node.Run($"{Shell.AsAlice} pagetide reclaim --free 256M --compact --json");

        var node = JsonNode.Parse(result.Output)["nodes"][0];
        Assert.Equal((1, "balloon", 0, false), (
            result.ExitCode, (string)node["method"], (long)node["shortfall_bytes"], (bool)node["compacted"]));
        Assert.Contains("only root may compact", result.Error);
        Assert.InRange((long)node["before"]["cache_bytes"] - (long)node["after"]["cache_bytes"] >> 20, 200, 320);
        Assert.InRange(Node.MemInfoMiB("MemFree"), 250, 320);
    }

    [Fact]
    public void Without_root_it_stops_short_of_its_cgroups_limit()
    {
        var cgroup = Node.NewCgroup("memory.max", "128M");
        Node.FillCache();

        var result = Node.Run(Shell.InCgroup(cgroup, $"{Shell.AsAlice} pagetide reclaim --free 256M"));

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("memory limit", result.Error);
        Assert.Contains("max 0\n", Node.ReadFile($"{cgroup}/memory.events"));
        Assert.InRange(Node.MemInfoMiB("MemFree"), 64, 160);
    }

    [Theory]
    [AlsoOn("5.10")]
    [InlineData("")]
    [InlineData(Shell.AsAlice)]
    public void It_frees_dentries_when_the_cache_is_not_enough(string user)
    {
        Node.EmptyCache();
        var (freeMiB, slabMiB) = (Node.MemInfoMiB("MemFree"), Node.MemInfoMiB("SReclaimable"));

        // The CPUs' own lists are free too, and hold anything up to a few percent of memory.
        freeMiB += Node.Number("awk '/ count:/ { pages += $2 } END { print int(pages / 256) }' /proc/zoneinfo");
        Node.Check("perl -e 'stat \"/data/\" . \"x\" x 200 . $_ for 1 .. 100000'");
        Assert.InRange(Node.MemInfoMiB("SReclaimable") - slabMiB, 32, 512);

        Node.Check($"{user} pagetide reclaim --free {freeMiB - 16}M --timeout 100s");

        Assert.InRange(Node.MemInfoMiB("SReclaimable") - slabMiB, -8, 20);
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince, Before = "7.0")]
    [AlsoOn("6.1")]
    public void It_frees_the_cache_that_keeps_removed_cgroups_alive_and_no_hot_cache()
    {
        var (parent, read) = (Node.NewCgroup("cgroup.subtree_control", "+memory"), Shell.Read("/data/hot"));
        long Dying() => Node.Number($"awk '/^nr_dying_descendants/ {{ print $2 }}' {parent}/cgroup.stat");

        // One that tmpfs pins elsewhere must not change how the others are freed.
        Node.Check($"g=/sys/fs/cgroup/pinned; mkdir $g; {Shell.InCgroup("$g", "echo >/dev/shm/pin")}; rmdir $g");
        FromEmptyCache($"""
            {Shell.Sparse("/data/hot", 32)}; {read}; {read}; {read}
            for i in $(seq 100); do
              mkdir {parent}/$i; {Shell.InCgroup($"{parent}/$i", "printf %262144s >/data/$i")}; rmdir {parent}/$i
            done
            sync
            """);
        Assert.InRange(Dying(), 100, long.MaxValue);
        Assert.Contains("dying", Node.Check("pagetide doctor"));

        Node.Check("pagetide reclaim --free 50%");

        Wait.For(Dying, count => count <= 10);
        Assert.InRange(Node.CachedPercent("/data/hot"), 95, 100);
    }
}
