namespace Pagetide.SystemTests.Jobs;

/// <summary>Root's `reclaim`, as the hooks call it, obeys the site's configuration.</summary>
[AlsoOn("5.10")]
public sealed class ReclaimConfigurationTests : NodeTest
{
    [Fact]
    public void A_dry_run_evicts_nothing()
    {
        Configure("dry-run = true");
        FromEmptyCache($"{Shell.Sparse("/data/old", 256)}; {Shell.Read("/data/old")}");

        Assert.Contains("has freed nothing", Node.Check("pagetide reclaim --free 80% --compact"));

        Assert.Equal(100, Node.CachedPercent("/data/old"));
    }

    [Fact]
    public void An_excluded_path_keeps_its_cache_though_it_is_the_oldest()
    {
        Configure("exclude-path = [\"/data/kept\", \"/not/there\"]");
        FromEmptyCache($"""
            mkdir -p /data/kept/deep; {Shell.Sparse("/data/kept/deep/input /data/kept/unread", 64)}
            {Shell.Sparse("/data/old", 224)}; {Shell.Read("/data/kept/deep/input")}; {Shell.Read("/data/old")}
            """);

        Node.Check("pagetide reclaim --free 75% --timeout 100s");

        Assert.Equal((100, 0), (Node.CachedPercent("/data/kept/deep/input"), Node.CachedPercent("/data/kept/unread")));
        Assert.InRange(Node.CachedPercent("/data/old"), 0, 50);
    }

    [Fact]
    public void An_excluded_cgroup_keeps_its_cache_and_the_others_give_theirs_where_the_kernel_can_aim()
    {
        var (kept, other) = (Node.NewCgroup("memory.max", "max"), Node.NewCgroup("memory.max", "max"));
        Configure($"exclude-cgroup = [\"/{Path.GetFileName(kept)}\"]");
        FromEmptyCache($"""
            {Shell.Sparse("/data/kept", 64)}; {Shell.InCgroup(kept, Shell.Read("/data/kept"))}
            {Shell.Sparse("/data/old", 224)}; {Shell.InCgroup(other, Shell.Read("/data/old"))}
            """);

        var result = Node.Run("pagetide reclaim --free 256M");

        Assert.Equal(100, Node.CachedPercent("/data/kept"));
        Assert.Equal(Kernel.HasCgroupReclaim, result.ExitCode == 0);
        Assert.Equal(Kernel.HasCgroupReclaim, !result.Error.Contains("exclude-cgroup"));
    }

    private void Configure(string line) => Node.Change(
        $"mkdir -p /etc/pagetide; echo '{line}' >/etc/pagetide/pagetide.toml", undo: "rm -r /etc/pagetide");
}
