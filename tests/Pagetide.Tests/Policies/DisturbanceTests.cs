using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class DisturbanceTests
{
    private readonly SimMachine _machine = new(new SimNode(0, 8 * GiB).Filled());

    [Fact]
    public void Counters_that_wrap_cost_no_protection()
    {
        _machine.Distort = sample => sample.Machine = sample.Machine.GetValueOrDefault() with
        {
            EvictedBytes = sample.Machine.GetValueOrDefault().EvictedBytes % GiB,
            TargetedBytes = sample.Machine.GetValueOrDefault().TargetedBytes % GiB,
        };
        Protect();

        Assert.Equal(0, _machine.KswapdRunsIn(5));
    }

    [Fact]
    public void A_counter_that_goes_backwards_and_recovers_is_not_io()
    {
        long evictedBytes = 100 * TiB;
        _machine.Distort = sample =>
            sample.Machine = sample.Machine.GetValueOrDefault() with { EvictedBytes = evictedBytes };
        _machine.Run(1);
        evictedBytes = 0;
        _machine.Run(0.3);
        evictedBytes = 100 * TiB;
        _machine.Run(2);

        Assert.Equal((0, 0), (_machine.Requests, _machine.Controller.Machine.TotalGrownBytes));
    }

    [Fact]
    public void Nothing_is_done_on_unreadable_figures_and_protection_resumes_after()
    {
        Protect();
        _machine.Distort = sample => sample.Machine = null;
        Assert.Equal(0, _machine.Rise(() => _machine.Requests, 2));
        Assert.Equal(ReasonCode.Unreadable, _machine.Reason);

        _machine.Distort = null;
        _machine.Run(1);
        Assert.Equal(0, _machine.KswapdRunsIn(2));
    }

    [Fact]
    public void A_tick_a_minute_late_does_not_make_up_for_lost_time()
    {
        Protect();
        _machine.IsDaemonStopped = true;
        _machine.Run(60);
        _machine.IsDaemonStopped = false;

        Assert.InRange(_machine.Rise(() => _machine.FreedBytes, 1), 256 * MiB, 1500 * MiB);
        Assert.Equal(0, _machine.KswapdRunsIn(2));
    }

    [Fact]
    public void Io_that_ended_while_the_daemon_was_stopped_starts_little_reclaim()
    {
        Workload reader = Protect();
        _machine.IsDaemonStopped = true;
        _machine.Run(10);
        reader.Stop();
        _machine.Run(50);
        _machine.IsDaemonStopped = false;

        Assert.InRange(_machine.Rise(() => _machine.FreedBytes, 3), 0, GiB);
        Assert.Equal(ReasonCode.NoFileIo, _machine.Reason);
    }

    [Fact]
    public void Headroom_follows_a_watermark_up_and_down()
    {
        Protect();
        _machine.Node.WakeBytes += GiB;
        _machine.Run(1);
        Assert.Equal(0, _machine.KswapdRunsIn(2));

        _machine.Node.WakeBytes -= GiB;
        Assert.Equal(0, _machine.KswapdRunsIn(4));
        Assert.InRange(_machine.Node.HeadroomBytes, 1, GiB);
    }

    [Fact]
    public void A_node_that_vanishes_and_returns_is_protected_again()
    {
        Protect();
        _machine.Distort = sample => sample.Nodes.Clear();
        _machine.Run(2);
        _machine.Distort = null;
        _machine.Run(1);

        Assert.Equal(0, _machine.KswapdRunsIn(2));
    }

    [Fact]
    public void A_deleted_file_hides_no_later_io()
    {
        Protect();
        _machine.Node.OldBytes -= GiB;

        Assert.Equal(0, _machine.KswapdRunsIn(4));
    }

    private Workload Protect()
    {
        Workload reader = _machine.Stream(512 * MiB);
        _machine.Run(1);
        return reader;
    }
}
