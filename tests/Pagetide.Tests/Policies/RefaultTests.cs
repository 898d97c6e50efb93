using CsCheck;
using Pagetide.Bench.Tests;
using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class RefaultTests
{
    [Theory]
    [InlineData(512 * MiB, 200 * MiB, true)]
    [InlineData(GiB, 50 * MiB, true)]
    [InlineData(2 * GiB, GiB, false)]
    [InlineData(2 * GiB, 4 * GiB, true)]
    [InlineData(24 * GiB, 5 * GiB, true)]
    public void Data_that_just_fits_is_served_from_cache_from_the_third_pass(
        long totalBytes, long bytesPerSecond, bool startsFull)
    {
        SimNode node = new(0, totalBytes);
        long dataBytes = (node.HeadroomBytes - (totalBytes / 100)) / MiB * MiB;
        SimMachine machine = new(startsFull ? node.Filled() : node);

        long readBytes = ReadsAfterTwoPasses(machine, machine.Loop(dataBytes, bytesPerSecond), dataBytes);
        Assert.InRange(readBytes, 0, dataBytes / 50);
    }

    [Theory]
    [InlineData(100 * MiB)]
    [InlineData(GiB)]
    public void Data_that_just_fits_a_job_limit_is_served_from_cache_from_the_third_pass(long bytesPerSecond)
    {
        const long DataBytes = 505 * MiB;
        SimMachine machine = new(new SimNode(0, 8 * GiB));
        Workload loop = machine.Loop(DataBytes, bytesPerSecond, machine.Add(new(512 * MiB)));

        Assert.InRange(ReadsAfterTwoPasses(machine, loop, DataBytes), 0, DataBytes / 50);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Headroom_gives_way_when_only_the_files_backend_sees_the_data_return(bool isLimited)
    {
        SimMachine machine = new([BackendKind.Files], new SimNode(0, isLimited ? 8 * GiB : 520 * MiB));
        Workload loop = machine.Loop(505 * MiB, 200 * MiB, isLimited ? machine.Add(new(512 * MiB)) : null);

        Assert.InRange(ReadsAfterTwoPasses(machine, loop, 505 * MiB), 0, 505 * MiB / 50);
    }

    [Fact]
    public void Kswapd_runs_that_free_nothing_do_not_end_a_try()
    {
        const long DataBytes = 1990 * MiB;
        SimMachine machine = new(new SimNode(0, 2 * GiB));
        machine.Distort = _ =>
        {
            if (machine.Reason == ReasonCode.Refaults)
            {
                machine.Kernel.WakeKswapd();
            }
        };

        Assert.InRange(ReadsAfterTwoPasses(machine, machine.Loop(DataBytes, GiB), DataBytes), 0, DataBytes / 50);
        Assert.NotEqual(0, machine.Kernel.KswapdRuns);
    }

    [Fact]
    public void A_loop_that_computes_between_passes_keeps_its_cache()
    {
        const long DataBytes = 1990 * MiB;
        SimMachine machine = new(new SimNode(0, 2 * GiB));
        Workload loop = machine.Loop(DataBytes, GiB);

        long ReadsInPass(int pass)
        {
            loop.StopAtBytes = pass * DataBytes;
            return machine.Rise(() => machine.Kernel.ReadBytes, 15);
        }

        long[] readBytes = [.. Enumerable.Range(1, 5).Select(ReadsInPass)];
        Assert.NotEqual(0, readBytes[1]);
        Assert.InRange(readBytes[2..].Sum(), 0, DataBytes / 50);
    }

    [Fact]
    public void Data_that_fits_is_never_too_large_to_cache_while_free_pages_are_hidden()
    {
        SimMachine machine = new(new SimNode(0, 2 * GiB));
        long fittingBytes = machine.Node.HeadroomBytes;
        machine.Node.AnonymousBytes = fittingBytes / 10;
        machine.Run(1);

        Assert.InRange(machine.DirectiveOf(machine.Node).CapacityBytes, fittingBytes, 2 * GiB);
    }

    [Fact]
    public void Data_that_needs_both_nodes_is_served_from_cache_from_the_third_pass()
    {
        const long DataBytes = 3990 * MiB;
        SimMachine machine = new(new SimNode(0, 2 * GiB), new SimNode(1, 2 * GiB));

        Assert.InRange(ReadsAfterTwoPasses(machine, machine.Loop(DataBytes, GiB), DataBytes), 0, DataBytes / 50);
    }

    [Theory]
    [InlineData(2100 * MiB)]
    [InlineData(3600 * MiB)]
    [InlineData(3990 * MiB)]
    public void Data_that_needs_both_nodes_displaces_the_other_nodes_old_cache(long dataBytes)
    {
        SimMachine machine = new(new SimNode(0, 2 * GiB).Filled(), new SimNode(1, 2 * GiB).Filled());
        Workload loop = machine.Loop(dataBytes, GiB);

        Assert.InRange(ReadsAfterTwoPasses(machine, loop, dataBytes), 0, dataBytes / 50);
    }

    [Fact]
    public void Headroom_gives_way_at_any_speed_and_however_tight_the_fit() =>
        Gen.Select(Gen.Long[512, 4096], Gen.Long[100, 6000], Gen.Double[0.97, 0.995], Gen.Bool).SampleSeeded(run =>
        {
            (long totalMiB, long mibPerSecond, double fit, bool startsFull) = run;
            SimNode node = new(0, totalMiB * MiB);
            long dataBytes = (long)(node.HeadroomBytes * fit) / MiB * MiB;
            SimMachine machine = new(startsFull ? node.Filled() : node);
            long readBytes = ReadsAfterTwoPasses(machine, machine.Loop(dataBytes, mibPerSecond * MiB), dataBytes);

            Assert.True(readBytes <= dataBytes / 50, $"{run} read {readBytes / MiB} MiB again");
        }, count: 40);

    [Theory]
    [InlineData(1, 2100 * MiB)]
    [InlineData(1, 6 * GiB)]
    [InlineData(2, 6 * GiB)]
    public void A_loop_over_more_than_memory_is_left_all_of_it_and_kswapd_stays_steered(int nodes, long dataBytes)
    {
        SimMachine machine =
            new([.. Enumerable.Range(0, nodes).Select(id => new SimNode(id, 2 * GiB / nodes))]) { HasSpareCpu = true };

        machine.Loop(dataBytes, 2 * GiB);
        machine.Run(4);

        Assert.Equal(0, machine.Rise(() => machine.Requests, 20));
        Assert.Equal(
            (ReasonCode.Refaults, SteeringState.Steered), (machine.Reason, machine.Controller.Result.Steering.State));
    }

    [Fact]
    public void A_stream_after_a_loop_is_protected_again_within_a_turnover()
    {
        SimMachine machine = new(new SimNode(0, 2 * GiB));
        Workload loop = machine.Loop(1990 * MiB, GiB);
        machine.Run(8);
        Assert.Contains(ReasonCode.Refaults, machine.ReasonsGiven);

        loop.Stop();
        machine.Stream(GiB);
        machine.Run(2.5);

        Assert.Equal(0, machine.KswapdRunsIn(3));
    }

    private static long ReadsAfterTwoPasses(SimMachine machine, Workload loop, long dataBytes)
    {
        loop.StopAtBytes = 2 * dataBytes;
        machine.RunUntil(() => loop.HasStopped);
        long readBytes = machine.Kernel.ReadBytes;
        Assert.NotEqual(0, machine.FreedBytes);

        loop.StopAtBytes = 4 * dataBytes;
        machine.RunUntil(() => loop.HasStopped);
        return machine.Kernel.ReadBytes - readBytes;
    }
}
