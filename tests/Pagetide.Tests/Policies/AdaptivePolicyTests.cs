using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class AdaptivePolicyTests
{
    [Theory]
    [InlineData(512 * MiB, 500 * MiB)]
    [InlineData(2 * GiB, 20 * MiB)]
    [InlineData(24 * GiB, 5 * GiB)]
    [InlineData(256 * GiB, 8 * GiB)]
    [InlineData(4 * TiB, 8 * GiB)]
    public void A_stream_that_wakes_kswapd_on_a_stock_kernel_leaves_it_asleep(long totalBytes, long bytesPerSecond)
    {
        SimMachine stock = new(new SimNode(0, totalBytes).Filled()) { IsDaemonStopped = true };
        SimMachine machine = new(new SimNode(0, totalBytes).Filled());
        stock.Stream(bytesPerSecond);
        machine.Stream(bytesPerSecond);
        machine.Run(2);

        Assert.True(stock.KswapdRunsIn(3) > 2);
        Assert.Equal(0, machine.KswapdRunsIn(3));

        // Just after a request, headroom is over its target by that much.
        long mostBytes = (256 * MiB) + Math.Max(bytesPerSecond, PoolGovernor.MaxRequestBytes);
        Assert.InRange(machine.Node.HeadroomBytes, 1, Math.Min(totalBytes / 3, mostBytes));
        Assert.InRange(machine.Backends[0].LargestRequestBytes, MiB, Math.Max(128 * MiB, totalBytes / 4096));
    }

    [Fact]
    public void Headroom_is_kept_above_the_high_watermarks_of_64_KiB_pages()
    {
        SimMachine machine = new(new SimNode(0, 64 * GiB) { WakeBytes = 4 * GiB }.Filled()) { PageBytes = 65536 };
        machine.Stream(2 * GiB);
        machine.Run(1);

        Assert.Equal(0, machine.KswapdRunsIn(4));
    }

    [Fact]
    public void Nothing_is_evicted_while_there_is_room()
    {
        SimMachine machine = new(new SimNode(0, 16 * GiB));
        machine.Stream(2 * GiB);
        machine.Run(4);

        Assert.Equal((0, ReasonCode.EnoughHeadroom), (machine.Requests, machine.Reason));
    }

    [Fact]
    public void A_job_that_fills_memory_by_itself_is_left_to_the_kernel()
    {
        SimMachine machine = new(new SimNode(0, 4 * GiB).Filled());
        machine.Allocate(3800 * MiB, 2 * GiB);

        Assert.NotEqual(0, machine.KswapdRunsIn(3));
        Assert.Equal((0, ReasonCode.NotCache), (machine.Requests, machine.Reason));
    }

    [Fact]
    public void Reclaim_is_urgent_only_until_the_headroom_is_won()
    {
        SimMachine machine = new(new SimNode(0, 8 * GiB).Filled());
        machine.Stream(GiB);
        machine.RunUntil(() => machine.Controller.Result.IsUrgent);
        machine.RunUntil(() => !machine.Controller.Result.IsUrgent);
        Assert.InRange(machine.Node.HeadroomBytes, 240 * MiB, 320 * MiB);

        TimeSpan end = machine.Now + TimeSpan.FromSeconds(3);
        machine.RunUntil(() => machine.Controller.Result.IsUrgent || machine.Now >= end);
        Assert.Equal(end, machine.Now);
    }

    [Fact]
    public void A_little_io_does_not_let_allocations_drive_reclaim()
    {
        SimMachine machine = new(new SimNode(0, 32 * GiB).Filled());
        Workload reader = machine.Stream(20 * MiB);
        machine.Allocate(24 * GiB, 4 * GiB);
        machine.Run(6);

        Assert.InRange(machine.FreedBytes, 1, 10 * reader.DoneBytes);
    }

    [Fact]
    public void A_job_gets_nine_tenths_of_memory_during_a_stream()
    {
        SimMachine machine = new(new SimNode(0, 4000 * MiB) { HasSwap = true }.Filled());
        machine.Stream(GiB);
        machine.Allocate(3600 * MiB, GiB);
        machine.Run(5);

        Assert.Equal(3600 * MiB, machine.Node.AnonymousBytes);
    }

    [Fact]
    public void Reclaim_ends_with_the_io()
    {
        SimMachine machine = new(new SimNode(0, 8 * GiB).Filled());
        Workload reader = machine.Stream(2 * GiB);
        machine.Run(2);
        Assert.Equal(ReasonCode.Reclaiming, machine.Reason);

        reader.Stop();
        machine.Run(3);
        machine.Allocate(2 * GiB, GiB);

        Assert.Equal(0, machine.Rise(() => machine.Requests, 3));
        Assert.Equal(ReasonCode.NoFileIo, machine.Reason);
    }

    [Fact]
    public void A_kswapd_that_wakes_for_fragments_costs_no_more_cache()
    {
        SimMachine machine = new(new SimNode(0, 24 * GiB).Filled());
        machine.Stream(GiB);
        machine.Run(1);
        machine.Node.FragmentBytes = 1500 * MiB;

        Assert.NotEqual(0, machine.KswapdRunsIn(3));
        Assert.Equal(256 * MiB, machine.PoolOf(machine.Node).Decision.TargetBytes);
    }

    [Fact]
    public void It_polls_fast_under_io_and_slowly_at_rest()
    {
        SimMachine machine = new(new SimNode(0, 8 * GiB).Filled());
        Assert.InRange(machine.Rise(() => machine.Ticks, 2), 1, 50);

        Workload reader = machine.Stream(4 * GiB);
        Assert.InRange(machine.Rise(() => machine.Ticks, 2), 100, 2000);

        reader.Stop();
        machine.Run(3);
        Assert.InRange(machine.Rise(() => machine.Ticks, 2), 1, 50);
    }

    [Fact]
    public void Hot_cache_outlives_a_stream()
    {
        SimMachine machine = new(new SimNode(0, 4 * GiB) { HotBytes = 3900 * MiB }.Filled());
        machine.Stream(GiB);
        machine.Run(5);

        Assert.NotEqual(0, machine.FreedBytes);
        Assert.Equal(3900 * MiB, machine.Node.HotBytes);
    }

    [Fact]
    public void It_backs_off_when_only_dirty_pages_remain()
    {
        SimMachine machine = new(new SimNode(0, 2 * GiB).Filled());
        machine.Kernel.DiskWriteBytesPerSecond = 0;
        machine.Write(200 * MiB);
        machine.RunUntil(() => machine.Node.CleanColdBytes < MiB);

        Assert.Equal(0, machine.Rise(() => machine.Requests, 0.1));
        Assert.Equal(ReasonCode.OnlyDirty, machine.Reason);
    }

    [Fact]
    public void Headroom_grows_after_a_job_has_stalled_and_a_reload_keeps_it()
    {
        SimMachine machine = new(new SimNode(0, 24 * GiB));
        SimJob job = machine.Add(new(4 * GiB));
        machine.Stream(2 * GiB, job: job);
        machine.Run(3);
        machine.IsDaemonStopped = true;
        machine.Run(0.5);
        machine.IsDaemonStopped = false;
        machine.Run(1);

        machine.Settings = new() { Tuning = new() { Writeback = false } };
        machine.Run(0.1);

        Assert.InRange(machine.PoolOf(job).Decision.TargetBytes, 350 * MiB, GiB);
    }

    [Fact]
    public void A_dry_run_gives_its_reason_and_touches_nothing()
    {
        SimMachine machine = new(new SimNode(0, 4 * GiB).Filled());
        machine.Settings = new() { DryRun = true };
        machine.Stream(GiB);
        machine.Run(2);

        Assert.Equal((0, ReasonCode.Reclaiming), (machine.Requests, machine.Reason));
        Assert.False(machine.Controller.Result.Streams.Scope.FollowsFiles);
    }

    [Fact]
    public void A_steady_tick_allocates_nothing()
    {
        SimMachine machine = new(new SimNode(0, 4 * GiB).Filled(), new SimNode(1, 4 * GiB).Filled());
        machine.Stream(GiB);
        machine.Stream(500 * MiB, job: machine.Add(new(256 * MiB)));
        machine.Run(2);

        Assert.Equal(0, machine.Rise(() => machine.AllocatedBytes, 2));
        Assert.Equal(ReasonCode.Reclaiming, machine.Reason);
    }
}
