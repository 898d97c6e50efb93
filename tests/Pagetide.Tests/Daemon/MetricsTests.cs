using Pagetide.Tests.Status;

namespace Pagetide.Tests.Daemon;

public class MetricsTests
{
    [Theory]
    [InlineData("pagetide_build_info{version=\"1.2.3\",policy=\"adaptive\"} 1")]
    [InlineData("pagetide_last_update_timestamp_seconds 1900000000.5")]
    [InlineData("pagetide_acting 1")]
    [InlineData("pagetide_limited_cgroups 1")]
    [InlineData("pagetide_backend_ready{backend=\"cgroup\"} 0")]
    [InlineData("pagetide_node_headroom_bytes{node=\"0\"} 6442450944")]
    [InlineData("pagetide_node_target_headroom_bytes{node=\"0\"} 2147483648")]
    [InlineData("# TYPE pagetide_node_free_bytes gauge")]
    [InlineData("# TYPE pagetide_reclaimed_bytes_total counter")]
    [InlineData("pagetide_reclaimed_bytes_total{backend=\"node\"} 3221225472")]
    [InlineData("pagetide_kswapd_runs_total 7")]
    public void A_figure_of_the_status_is_a_metric(string line) => Assert.Contains(line, Lines(ExampleStatus.Daemon()));

    [Fact]
    public void An_unknown_counter_has_no_sample() =>
        Assert.Empty(Samples(ExampleStatus.Daemon(), "pagetide_direct_reclaims_total"));

    [Fact]
    public void Every_reason_has_a_series_and_only_the_current_one_is_set()
    {
        foreach (ReasonCode code in Enum.GetValues<ReasonCode>())
        {
            string[] series = Samples(ExampleStatus.Daemon(code), "pagetide_reason");

            Assert.Equal(Enum.GetValues<ReasonCode>().Length, series.DistinctBy(line => line.Split(' ')[0]).Count());
            Assert.Equal(
                [$"pagetide_reason{{reason=\"{Reason.NameOf(code)}\"}} 1"],
                series.Where(line => !line.EndsWith(" 0", StringComparison.Ordinal)));
        }
    }

    [Fact]
    public void Names_of_mounts_and_cgroups_never_appear()
    {
        const string Name = "/x\"} 1\nforged 1";
        DaemonSnapshot daemon = ExampleStatus.Daemon();

        PoolStatus named = daemon.Pools[1] with { Name = Name };
        string[] lines = Lines(daemon with { StuckMounts = [Name], Pools = [daemon.Pools[0], named] });

        Assert.Contains("pagetide_stuck_mounts 1", lines);
        Assert.Equal("", lines[^1]);
        Assert.All(lines[..^1], line =>
            Assert.Matches("""^(# (HELP|TYPE) pagetide_\w+ .+|pagetide_\w+(\{(\w+="[\w.]+",?)+\})? [\d.]+)$""", line));
    }

    private static string[] Lines(DaemonSnapshot status) => Metrics.Format(status).Split('\n');

    private static string[] Samples(DaemonSnapshot status, string name) =>
        Array.FindAll(Lines(status), line => line.StartsWith(name, StringComparison.Ordinal));
}
