namespace Pagetide.SystemTests.Cluster;

[Collection<OnClusterNode>]
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class ServiceTests(ClusterNode node)
{
    private readonly Guest _guest = node.Guest;

    [Fact]
    public void Installing_starts_the_service_and_removing_leaves_nothing()
    {
        Assert.Equal("enabled\nactive\n", node.StateAfterInstall);
        Assert.Equal("", _guest.Check("systemd-analyze verify --man=no pagetide.service 2>&1"));
        node.Stop();
        var before = KernelSettings();
        node.Restart(
            "confine = true\ncpus = \"1\"\nmetrics-file = \"/var/lib/prometheus/node-exporter/pagetide.prom\"\n");
        Wait.For(KernelSettings, settings => settings != before);

        try
        {
            _guest.Check("dpkg --remove pagetide");
            Assert.Equal("", _guest.Run("pgrep --list-full --exact pagetide").Output);
            Assert.Equal(before, KernelSettings());
            Assert.Contains("confine", _guest.Check($"cat {ClusterNode.ConfigPath}"));

            _guest.Check("dpkg --purge pagetide");
            Assert.Equal("", _guest.Check("find /etc /run /usr/bin /usr/share /var/lib -name '*pagetide*'"));
        }
        finally
        {
            node.Install();
        }
    }

    [Fact]
    public void It_feeds_the_watchdog_and_shows_its_reason_as_the_status_line()
    {
        node.Restart();

        var firstPing = node.Property("WatchdogTimestampMonotonic");
        Wait.Until(() => node.Property("WatchdogTimestampMonotonic") != firstPing);
        Wait.Until(() => node.Property("StatusText").Contains((string)node.Daemon()["reason"]["text"]));
        Assert.Equal("0", node.Property("NRestarts"));
        Assert.Contains("started", node.Journal("info..info"));
        Assert.Equal("", node.Journal("err"));
    }

    [Fact]
    public void Reload_applies_a_good_file_and_survives_a_bad_one()
    {
        node.Restart();
        var pid = node.Property("MainPID");

        _guest.Write(ClusterNode.ConfigPath, "policy = \"paper\"\n");
        _guest.Check("systemctl reload pagetide");
        Wait.Until(() => (string)node.Daemon()["policy"] == "paper");

        _guest.Write(ClusterNode.ConfigPath, "\npolcy = \"adaptive\"\n");
        Assert.Equal(1, _guest.Run("systemctl reload pagetide").ExitCode);
        Assert.Contains("polcy", _guest.Check("pagetide status"));
        var complaint = Wait.For(() => node.Journal("err"), log => log.Contains("polcy"));

        Assert.Contains(ClusterNode.ConfigPath, complaint);
        Assert.Equal("paper", (string)node.Daemon()["policy"]);
        Assert.Equal(pid, node.Property("MainPID"));
    }

    [Fact]
    public void A_bad_file_at_the_start_is_reported_and_not_retried()
    {
        Assert.Throws<InvalidOperationException>(() => node.Restart("policy = \"fast\"\n"));

        Assert.Equal("failed", Wait.For(() => node.Property("ActiveState"), state => state != "deactivating"));
        Wait.For(() => node.Journal("err"), log => log.Contains($"{ClusterNode.ConfigPath}:1: bad value"));
    }

    [Fact]
    public void After_SIGKILL_the_stop_hook_undoes_confinement_and_the_service_comes_back()
    {
        node.Stop();
        var before = KernelSettings();
        node.Restart("confine = true\ncpus = \"1\"\n");
        Wait.For(KernelSettings, settings => settings == "kswapd=2 workqueues=2");
        var pid = node.Property("MainPID");

        // A dry run changes nothing, so only the stop hook can have put the settings back.
        _guest.Write(ClusterNode.ConfigPath, "dry-run = true\n");
        _guest.Check($"kill -KILL {pid}");
        Wait.Until(() => node.Property("NRestarts") == "1" && node.Property("SubState") == "running");

        Assert.NotEqual(pid, node.Daemon()["pid"].ToString());
        Assert.Equal(before, KernelSettings());
    }

    [Fact]
    public void The_unit_lets_it_steer_and_its_stop_hook_undoes_that_after_SIGKILL()
    {
        node.Stop();
        var before = KernelSettings();
        node.Restart();
        _guest.Check($"""
            truncate -s 1T /var/tmp/stream
            systemd-run --quiet --unit job --property CPUAffinity=1 sh -c 'while :; do :; done'
            systemd-run --quiet --unit reader --property CPUAffinity=0 {Shell.Stream("/var/tmp/stream")}
            """);
        try
        {
            Wait.For(KernelSettings, settings => settings == "kswapd=1 workqueues=3");

            _guest.Write(ClusterNode.ConfigPath, "dry-run = true\n");
            _guest.Check($"kill -KILL {node.Property("MainPID")}");
            Wait.Until(() => node.Property("NRestarts") == "1" && node.Property("SubState") == "running");

            Assert.Equal(before, KernelSettings());
        }
        finally
        {
            _guest.Check("systemctl stop job reader; rm /var/tmp/stream");
        }
    }

    private string KernelSettings() => _guest.Check("""
        read -r _ kswapd < <(grep Cpus_allowed: /proc/$(pgrep kswapd0)/status)
        echo "kswapd=$kswapd workqueues=$(</sys/devices/virtual/workqueue/cpumask)"
        """);
}
