using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

/// <summary>Starting, stopping, and being told things while it runs.</summary>
public sealed class LifeTests : HostTest
{
    [Theory]
    [InlineData("TERM", "--default-signal")]
    [InlineData("INT", "--default-signal")]
    [InlineData("INT", "--ignore-signal")]
    [InlineData("TERM", "--ignore-signal")]
    [InlineData("TERM", "--block-signal")]
    public void A_signal_stops_it_and_leaves_only_the_lock_however_it_was_started(string signal, string inherited)
    {
        string metrics = Sandbox.PathOf("pagetide.prom");
        string[] flags = ["--policy", "paper", "--dry-run", "--metrics-file", metrics];
        using Daemon daemon = new(Sandbox, flags, launcher: [$"{inherited}={signal}"]);
        Wait.Until(() => File.Exists(metrics));

        Assert.Equal(0, daemon.Stop(signal));
        Assert.EndsWith(" stopped", daemon.Log[^1]);
        Assert.Equal(
            ["lock"],
            Directory.GetFiles(Sandbox.Root, "*", SearchOption.AllDirectories).Select(Path.GetFileName));
    }

    [Fact]
    public void A_state_directory_takes_one_daemon_and_a_killed_one_gives_it_up()
    {
        using Daemon first = new(Sandbox);

        AssertRefused(RunToItsEnd(), 1, "another pagetide is already running");
        Assert.Equal(first.Id, (int)first.Status["pid"]);

        first.Stop("KILL");
        Assert.Contains(
            "No daemon is running",
            Command.Run(Dist.Pagetide, "status", "--state-dir", Sandbox.StateDirectory).Check());
        using Daemon second = new(Sandbox);
        Assert.Equal(0, second.Stop());
    }

    [Fact]
    public void The_papers_tunables_take_an_echo_and_put_back_a_bad_value()
    {
        using Daemon daemon = new(Sandbox, ["--policy", "paper", "--dry-run"]);
        string Shell(string script) => Script($"cd state; {script}").Run().Check();
        Assert.Equal("262144\n1048576\n1500", Shell("cat min_free_pages watermark read_requests"));

        Shell("echo 7 > min_free_pages");
        daemon.Await(status =>
            (string)status["reason"]["code"] == "enough_free_pages" && (double)status["reason"]["threshold"] == 7);

        foreach (string bad in (string[])["lots", "-1", "99999999999999999999"])
        {
            Shell($"echo {bad} > min_free_pages");
            daemon.AwaitLog($"bad value '{bad}' in min_free_pages");
            Assert.Equal("7", Shell("cat min_free_pages"));
        }
    }

    [Fact]
    public void A_hangup_loads_a_good_file_and_keeps_the_old_settings_over_a_bad_one()
    {
        using Daemon daemon = new(Sandbox, ["--dry-run", "--config", Sandbox.Write("pagetide.toml", "")]);
        Assert.Equal("adaptive", (string)daemon.Status["policy"]);

        Sandbox.Write("pagetide.toml", "policy = \"paper\"\ndry-run = false\n");
        daemon.Signal("HUP");
        Assert.True(
            (bool)daemon.Await(status => (string)status["policy"] == "paper")["dry_run"],
            "A flag wins over the file.");

        Sandbox.Write("pagetide.toml", "policy = \"adaptive\"\nbakend = \"files\"\n");
        daemon.Signal("HUP");
        daemon.AwaitLog("pagetide.toml:2: unknown key 'bakend'. Did you mean 'backend'?");
        long ticks = (long)daemon.Status["ticks"];
        Assert.Equal("paper", (string)daemon.Await(status => (long)status["ticks"] > ticks)["policy"]);
    }

    [Fact]
    public void The_metrics_file_is_well_formed_and_appears_once_its_directory_does()
    {
        string metrics = Sandbox.PathOf("later/pagetide.prom");
        using Daemon daemon = new(Sandbox, ["--policy", "paper", "--dry-run", "--metrics-file", metrics]);
        daemon.AwaitLog("make its directory");
        Directory.CreateDirectory(Sandbox.PathOf("later"));
        Wait.Until(() => File.Exists(metrics));

        string[] lines = File.ReadAllLines(metrics);
        Assert.All(
            lines,
            line => Assert.Matches("""^(# (HELP|TYPE) pagetide_\w+ .+|pagetide_\w+(\{[^}]+\})? -?[\d.]+)$""", line));
        Assert.Single(lines, line =>
            line.StartsWith("pagetide_reason{", StringComparison.Ordinal)
            && line.EndsWith(" 1", StringComparison.Ordinal));
        Assert.Contains(lines, line => line.Contains("policy=\"paper\"", StringComparison.Ordinal));
        Assert.Contains(lines, line => line.StartsWith("pagetide_direct_reclaims_total ", StringComparison.Ordinal));
        Assert.True(
            File.GetUnixFileMode(metrics).HasFlag(UnixFileMode.OtherRead),
            "The exporter runs as another user.");
    }
}
