using System.Text;
using System.Text.Json;
using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Status;

public class DaemonStatusTests
{
    private static DaemonSnapshot Living => ExampleStatus.Daemon() with
    {
        Pid = Environment.ProcessId,
        StartTicks = ProcessStat.Read(Environment.ProcessId).Value.StartTicks,
        UpdatedUnixSeconds = DateTimeOffset.UtcNow.ToUnixTimeSeconds() + 3600,
    };

    [Fact]
    public void A_living_daemon_is_found()
    {
        (DaemonSnapshot daemon, string notes) = Find(Living);

        Assert.Equal((Environment.ProcessId, ""), (daemon.Pid, notes));
    }

    [Fact]
    public void A_dead_daemon_is_not_taken_for_the_process_that_has_its_number_now()
    {
        (DaemonSnapshot daemon, string notes) = Find(Living with { StartTicks = -1 });

        Assert.Null(daemon);
        Assert.StartsWith("No daemon is running in ", notes);
    }

    [Fact]
    public void An_old_report_is_said_to_be_old()
    {
        long fiveDaysAgo = DateTimeOffset.UtcNow.AddDays(-5).ToUnixTimeSeconds();
        Assert.StartsWith(
            "The daemon last reported 5 days ago.",
            Find(Living with { UpdatedUnixSeconds = fiveDaysAgo }).Notes);
    }

    [Theory]
    [InlineData("\"backends\":[", "\"backends\":[null,")]
    [InlineData("\"pools\":[", "\"pools\":[null,")]
    [InlineData("\"stuck_mounts\":[", "\"stuck_mounts\":[null")]
    [InlineData("\"text\"", "\"txet\"")]
    [InlineData("\"cpus\":\"0-1\"", "\"cpus\":null")]
    [InlineData("\"uptime_seconds\":600", "\"uptime_seconds\":6e999")]
    [InlineData("\"threshold\":2", "\"threshold\":-2e")]
    [InlineData("]}", "]")]
    public void A_damaged_status_file_is_no_status(string good, string bad)
    {
        string json = Json(ExampleStatus.Daemon());

        Assert.NotNull(DaemonFinder.Parse(Encoding.UTF8.GetBytes(json)));
        Assert.Null(DaemonFinder.Parse(Encoding.UTF8.GetBytes(json.Replace(good, bad))));
    }

    [Theory]
    [InlineData("state +not acting: headroom is 1.0 GiB, and 2.0 GiB is enough for this I/O")]
    [InlineData("daemon +pid 812, up 10 min, adaptive policy, on CPU 0-1")]
    [InlineData("  node +ready, freed 3.0 GiB")]
    [InlineData("  cgroup +unavailable: too old")]
    [InlineData("node 0 +40.0 GiB +10.0 GiB +6.0 GiB +2.0 GiB +15.0 GiB")]
    [InlineData("limit .* /jobs/7")]
    [InlineData("kswapd +0 runs a second now; 7 runs and 2 direct reclaims since boot")]
    [InlineData(@" +sda \(disk\): reading 1 MiB/s, writing 0 B/s")]
    public void The_text_gives_the_reason_and_its_figures(string line)
    {
        StatusReport report = ExampleStatus.Report(ExampleStatus.Daemon(ReasonCode.EnoughHeadroom));

        Assert.Matches($"(?m)^{line}$", string.Join('\n', StatusText.Lines(report)));
    }

    [Fact]
    public void The_text_names_a_stuck_mount_that_is_not_among_the_sources()
    {
        StatusReport report = ExampleStatus.Report(ExampleStatus.Daemon() with { StuckMounts = ["/mnt/far"] });

        Assert.Single(StatusText.Lines(report), line => line.Contains("/mnt/far"));
    }

    [Fact]
    public void No_name_reaches_the_terminal_unescaped_in_any_view()
    {
        const string Name = "a\e]0;b\a\r\n\u009b\u202e\u2028";
        DaemonSnapshot daemon = ExampleStatus.Daemon();
        StatusReport report = ExampleStatus.Report(daemon with
        {
            Cpus = Name,
            Reason = daemon.Reason with { Text = Name },
            Backends = [new(Name, Name, Name, 0)],
            Pools = [daemon.Pools[1] with { Name = Name }],
            StuckMounts = [Name],
        });
        report = report with { Io = new(0, [new(Name, Name, 1, 1, 1, 1)]), Notes = [Name] };

        Assert.All(
            [
                string.Concat(StatusText.Lines(report)), WatchScreen.Line(report),
                string.Concat(new WatchScreen(false, false).Draw(report, 200, 50)),
                JsonSerializer.Serialize(report, StatusJson.Default.StatusReport),
            ],
            view =>
            {
                Assert.Matches("^[ -~]+$", view);
                Assert.Contains("]0;b", view);
            });
    }

    private static string Json(DaemonSnapshot daemon) =>
        JsonSerializer.Serialize(daemon, StatusJson.Default.DaemonSnapshot);

    private static (DaemonSnapshot Daemon, string Notes) Find(DaemonSnapshot published)
    {
        using FakeTree tree = new() { ["status.json"] = Json(published) };
        List<string> notes = [];
        return (DaemonFinder.Find(tree.Root.Directory, notes), string.Concat(notes));
    }
}
