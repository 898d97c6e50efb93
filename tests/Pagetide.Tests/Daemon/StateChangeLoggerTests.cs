using Pagetide.Tests.Status;

namespace Pagetide.Tests.Daemon;

[Collection(nameof(WholeProcess))]
public class StateChangeLoggerTests
{
    private static readonly DaemonSnapshot AtRest =
        ExampleStatus.Daemon(ReasonCode.NoFileIo) with { ReclaimedBytes = 0 };
    private static readonly DaemonSnapshot Reclaiming = ExampleStatus.Daemon();

    [Fact]
    public void A_daemon_at_rest_says_where_it_runs_and_what_works_and_then_nothing() =>
        Assert.Equal(
            ["running on CPU 0-1", "backend node is ready: it works", "backend cgroup is unavailable: too old"],
            Log([.. Enumerable.Repeat(AtRest, 100)]));

    [Fact]
    public void A_stream_is_two_lines_however_often_headroom_comes_and_goes() =>
        Assert.Collection(
            Changes(Repeat(Reclaiming, ExampleStatus.Daemon(ReasonCode.EnoughHeadroom))
                .Append(AtRest with { ReclaimedBytes = 5L << 30 })),
            line => Assert.Equal("protecting: file I/O has taken headroom to 1.0 GiB; keeping 2.0 GiB", line),
            line => Assert.Matches(@"^at rest: .* \(freed 5.0 GiB\)$", line));

    [Fact]
    public void Holding_back_again_and_again_is_one_warning() =>
        Assert.Collection(
            Changes(Repeat(Reclaiming, ExampleStatus.Daemon(ReasonCode.OnlyDirty))),
            line => Assert.StartsWith("protecting: ", line),
            line => Assert.StartsWith("warning: holding back: ", line),
            line => Assert.StartsWith("protecting: ", line));

    [Fact]
    public void A_backend_that_keeps_failing_is_one_warning()
    {
        static DaemonSnapshot With(string state) =>
            AtRest with { Backends = [new("node", state, "it freed nothing", 0)] };

        Assert.Equal(
            ["warning: backend node is resting: it freed nothing"],
            Changes(Repeat(With(BackendStatus.Resting), With(BackendStatus.Stuck), AtRest)));
    }

    [Fact]
    public void Leaving_the_work_to_kswapd_is_still_protection()
    {
        DaemonSnapshot With(ReasonCode code) => AtRest with { Reason = ReasonStatus.Of(new(code)) };

        Assert.StartsWith(
            "protecting: ",
            Assert.Single(Changes([With(ReasonCode.Writes), With(ReasonCode.LeftToKswapd), Reclaiming])));
    }

    [Fact]
    public void A_dry_run_does_not_claim_to_protect() =>
        Assert.StartsWith("would protect: ", Assert.Single(Changes([Reclaiming with { DryRun = true }])));

    [Fact]
    public void The_name_of_a_stuck_mount_cannot_forge_a_line() =>
        Assert.Equal(
            [
                @"warning: no answer from /a\x0a<3>b\x1b[2J; other mounts stay protected",
                @"/a\x0a<3>b\x1b[2J answers again",
            ],
            Changes(Repeat(AtRest with { StuckMounts = ["/a\n<3>b\e[2J"] }, AtRest)));

    private static IEnumerable<DaemonSnapshot> Repeat(params DaemonSnapshot[] cycle) =>
        Enumerable.Repeat(cycle, 20).SelectMany(statuses => statuses);

    private static string[] Changes(IEnumerable<DaemonSnapshot> statuses) => Log([AtRest, .. statuses])[3..];

    private static string[] Log(DaemonSnapshot[] statuses)
    {
        using CapturedLog log = new();
        Array.ForEach(statuses, new StateChangeLogger(log.Log).Log);
        return log.ReadLines();
    }
}
