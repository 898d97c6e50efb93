namespace Pagetide.SystemTests.Jobs;

/// <summary>`pagetide reclaim`, as a prolog would use it.</summary>
public sealed class ReclaimCommandTests : NodeTest
{
    [Fact]
    [Essential]
    [Kernels(From = Kernel.CgroupReclaimSince)]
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
    [Essential]
    [Kernels(Before = Kernel.CgroupReclaimSince)]
    public void With_no_reclaim_file_it_frees_nothing_and_names_the_kernel_that_it_needs()
    {
        Node.FillCache();

        var result = Node.Run("pagetide reclaim --free 256M");

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("5.19", result.Output + result.Error);
        Assert.InRange(Node.MemInfoMiB("MemFree"), 0, 64);
    }

    [Fact]
    public void It_frees_nothing_when_enough_is_free()
    {
        FromEmptyCache($"{Shell.Sparse("/data/input", 64)}; {Shell.Read("/data/input")}");

        Node.Check("pagetide reclaim --free 50%");

        Assert.Equal(100, Node.CachedPercent("/data/input"));
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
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
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void Without_root_it_says_what_is_needed()
    {
        Node.FillCache();

        var result = Node.Run($"{Shell.AsAlice} pagetide reclaim");

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("root", result.Output + result.Error);
    }
}
