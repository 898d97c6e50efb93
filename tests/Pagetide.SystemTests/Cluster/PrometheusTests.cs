using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Pagetide.SystemTests.Cluster;

[Collection<OnClusterNode>]
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class PrometheusTests(ClusterNode node)
{
    private static readonly string Alerts = Repository.PathOf("packaging/prometheus/alerts.yml");
    private static readonly string Dashboard = Repository.PathOf("packaging/prometheus/dashboard.json");

    [Fact]
    public void Node_exporter_serves_every_metric_that_the_alerts_and_the_dashboard_use()
    {
        node.Restart("metrics-file = \"/var/lib/prometheus/node-exporter/pagetide.prom\"\n");

        // The sums over jobs have no series until there has been one.
        node.Guest.Check($"systemctl start prometheus-node-exporter; {ClusterNode.AsAlice("srun sleep 1")}");
        node.WaitForIdleNode();
        var page = Wait.For(
            () => node.Guest.Run("curl --silent 'http://127.0.0.1:9100/metrics?collect%5B%5D=textfile'").Output,
            text => text.Contains("\npagetide_job_kswapd_seconds_total"));
        node.Guest.Check("systemctl stop prometheus-node-exporter");

        Assert.Contains("\nnode_textfile_scrape_error 0\n", page);
        Promtool.Check(["check", "metrics"], string.Concat(Matches(page, @"(?m)^(# \w+ )?pagetide_.*\n")));

        var users = File.ReadAllText(Alerts) + File.ReadAllText(Dashboard);
        Assert.ProperSubset(
            Matches(page, @"(?m)^pagetide_\w+").ToHashSet(),
            Matches(users, @"pagetide_\w+").ToHashSet());
        Assert.Contains("pagetide_reason{reason=\"no_backend\"}", page);
    }

    [Fact]
    public void Every_alert_has_a_test_and_passes_it()
    {
        var tests = Path.ChangeExtension(Alerts, "test.yml");

        Assert.Contains("SUCCESS", Promtool.Check(["test", "rules", tests]));
        Assert.Equal(
            Matches(File.ReadAllText(Alerts), @"(?<=- alert: )\w+").Order(),
            Matches(File.ReadAllText(tests), @"(?<=- alertname: )\w+").Order());
    }

    [Fact]
    public void Every_dashboard_query_is_valid_PromQL()
    {
        var rules = JsonNode.Parse(File.ReadAllText(Dashboard))["panels"].AsArray()
            .SelectMany(panel => panel["targets"].AsArray())
            .Select(target => ((string)target["expr"]).Replace("$__rate_interval", "1m"))
            .Select((expr, index) => new { record = $"query{index}", expr })
            .ToArray();
        var file = Path.GetTempFileName();
        try
        {
            var groups = new[] { new { name = "dashboard", rules } };
            File.WriteAllText(file, JsonSerializer.Serialize(new { groups }));

            Assert.NotEmpty(rules);
            Assert.Contains($"{rules.Length} rules found", Promtool.Check(["check", "rules", file]));
        }
        finally
        {
            File.Delete(file);
        }
    }

    private static IEnumerable<string> Matches(string text, string pattern) =>
        Regex.Matches(text, pattern).Select(match => match.Value);
}
