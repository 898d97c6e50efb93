using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Cpus;

public class SteeringTests
{
    private static readonly Placement OneSpare = new(CpuSet.Of(0), IsSpare: true)
    {
        Preferred = CpuSet.Of(0),
        JobFree = CpuSet.Of(0, 2),
        Housekeeping = CpuSet.Of(0, 1, 2, 3),
    };

    // No backend works, so kswapd does it all.
    private readonly SimMachine _machine = new([], new SimNode(0, 8 * GiB).Filled());
    private Placement _placement = OneSpare;
    private SpareLoad _spareLoad;
    private double _directShare;
    private long _writebackBytes;
    private long _prunedBytesPerSample;

    public SteeringTests()
    {
        (long evicted, long direct, long pruned) = (0, 0, 0);
        _machine.Distort = sample =>
        {
            MachineSample counters = sample.Machine!.Value;
            direct += (long)((counters.EvictedBytes - evicted) * _directShare);
            evicted = counters.EvictedBytes;
            pruned += _prunedBytesPerSample;
            sample.Machine = counters with
            {
                CacheBytes = counters.CacheBytes - pruned,
                KswapdBytes = evicted - direct,
                DirectBytes = direct,
                DirectReclaims = direct / MiB,
            };
            (sample.Placement, sample.SpareLoad) = (_placement, _spareLoad);
            sample.Nodes[0] = sample.Nodes[0] with { WritebackBytes = _writebackBytes };
        };
    }

    private (SteeringState, string) Now =>
        (_machine.Controller.Result.Steering.State, $"{_machine.Controller.Result.Steering.Cpus}");

    [Fact]
    public void It_lasts_as_long_as_the_io_and_a_spare_cpu()
    {
        Assert.Equal((SteeringState.NoFileIo, ""), After(1));
        Workload reader = _machine.Stream(GiB);
        Assert.Equal((SteeringState.Steered, "0"), After(0.1));
        _placement = new(CpuSet.Of(0), IsSpare: false);
        Assert.Equal((SteeringState.Steered, "0"), After(0.5));
        Assert.Equal((SteeringState.NoSpareCpu, ""), After(0.7));
        _placement = OneSpare with { Preferred = CpuSet.Of(3) };
        Assert.Equal((SteeringState.Steered, "3"), After(5));
        reader.Stop();
        Assert.Equal((SteeringState.NoFileIo, ""), After(2));
    }

    [Fact]
    public void It_lasts_while_a_writer_waits_for_the_disk()
    {
        _writebackBytes = 64 * MiB;
        Assert.Equal((SteeringState.NoFileIo, ""), After(1));
        Workload stream = _machine.Stream(GiB);
        _machine.Run(1);
        stream.Stop();
        Assert.Equal((SteeringState.Steered, "0"), After(10));
        _writebackBytes = 0;
        Assert.Equal((SteeringState.NoFileIo, ""), After(1));
    }

    [Fact]
    public void It_lasts_while_a_pruned_inodes_cache_hides_the_growth()
    {
        _machine.Stream(40 * MiB);
        Assert.Equal((SteeringState.Steered, "0"), After(2));
        _prunedBytesPerSample = 16 * MiB;
        Assert.Equal((SteeringState.Steered, "0"), After(2));
    }

    [Fact]
    public void A_cpu_that_other_work_fills_is_not_steered_onto_even_for_a_moment()
    {
        _spareLoad = SpareLoad.Unknown;
        _machine.Run(5);
        _machine.Stream(GiB);
        _machine.RunUntil(() => Now.Item1 != SteeringState.NoFileIo);
        Assert.Equal((SteeringState.SpareCpuBusy, ""), Now);
        Assert.Equal((SteeringState.SpareCpuBusy, ""), After(1));
        _spareLoad = SpareLoad.Crowded;
        Assert.Equal((SteeringState.SpareCpuBusy, ""), After(5));
        _spareLoad = SpareLoad.Fit;
        Assert.Equal((SteeringState.Steered, "0"), After(0.1));
    }

    [Fact]
    public void Io_that_no_process_does_is_steered_for_after_a_search()
    {
        _spareLoad = SpareLoad.Unknown;
        _machine.Run(1);
        _machine.Stream(GiB);

        Assert.Equal((SteeringState.Steered, "0"), After(2.5));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(7)]
    public void On_a_full_node_it_covers_io_too_slow_to_reclaim_for(int mibPerSecond)
    {
        Workload reader = _machine.Stream(mibPerSecond * MiB);
        _machine.Run(2);

        Assert.False(LetsGoWithin(20));
        Assert.False(_machine.Controller.Result.IsUnderIo);
        reader.Stop();
        Assert.Equal((SteeringState.NoFileIo, ""), After(2));
    }

    [Fact]
    public void It_does_not_let_go_when_a_reader_slows_down()
    {
        _machine.Stream(3 * MiB);
        Workload burst = _machine.Stream(GiB);
        _machine.Run(2);
        burst.Stop();

        Assert.False(LetsGoWithin(10));
    }

    [Fact]
    public void It_ends_while_a_job_allocates_faster_than_the_cache_grows()
    {
        _machine.Stream(100 * MiB);
        _machine.Allocate(4 * GiB, 2 * GiB);
        Assert.Equal((SteeringState.MemoryShort, ""), After(1.5));
        Assert.Equal((SteeringState.Steered, "0"), After(2));
    }

    [Fact]
    public void What_a_job_allocates_at_its_start_does_not_delay_steering_once_it_streams()
    {
        _machine.Stream(100 * MiB);
        _machine.Run(1);
        _machine.Allocate(200 * MiB, 2 * GiB);
        _machine.RunUntil(() => Now == (SteeringState.MemoryShort, ""));

        _machine.Stream(2 * GiB);

        Assert.Equal((SteeringState.Steered, "0"), After(0.2));
    }

    [Fact]
    public void The_mask_widens_step_by_step_only_while_direct_reclaim_does_most_of_the_work()
    {
        _machine.Stream(GiB);
        _directShare = 0.2;
        Assert.Equal((SteeringState.Steered, "0"), After(5));
        _directShare = 0.8;
        _machine.RunUntil(() => Now != (SteeringState.Steered, "0"));
        Assert.Equal((SteeringState.Widened, "0,2"), Now);
        Assert.Equal((SteeringState.Widened, "0,2"), After(1.2));
        Assert.Equal((SteeringState.Starved, ""), After(0.8));
        _directShare = 0;
        Assert.Equal((SteeringState.Starved, ""), After(3));
        Assert.Equal((SteeringState.Steered, "0"), After(3));
    }

    [Fact]
    public void A_second_of_direct_reclaim_now_and_then_never_puts_kswapd_on_the_jobs_cpus()
    {
        _machine.Stream(GiB);
        for (int stall = 0; stall < 4; stall++)
        {
            _directShare = 0;
            Assert.False(LetsGoWithin(2.1));
            _directShare = 1;
            Assert.False(LetsGoWithin(1));
        }
    }

    [Fact]
    public void Page_tables_that_grow_while_a_reader_is_held_up_are_no_shortage_of_memory()
    {
        Workload reader = _machine.Stream(GiB);
        _machine.Run(2);
        reader.Stop();

        // kswapd goes on scanning, and frees a little.
        _machine.Distort += sample => sample.Machine =
            sample.Machine!.Value with { KswapdBytes = sample.Machine.Value.KswapdBytes + _machine.Ticks };
        _machine.Allocate(3 * MiB, 3 * MiB);

        _machine.RunUntil(() => Now.Item1 != SteeringState.Steered);
        Assert.Equal(SteeringState.NoFileIo, Now.Item1);
    }

    [Fact]
    public void Direct_reclaim_is_not_blamed_on_steering_that_takes_no_cpu_away()
    {
        _placement = OneSpare with { Preferred = OneSpare.Housekeeping };
        _directShare = 0.8;
        _machine.Stream(GiB);

        Assert.Equal((SteeringState.Steered, "0-3"), After(3));
    }

    [Fact]
    public void Settings_can_turn_it_off()
    {
        _machine.Stream(GiB);
        Settings[] off = [new() { Steer = false }, new() { DryRun = true }, new() { Policy = PolicyKind.Paper },
            new() { Confine = true }, new Settings().ForHelper()];
        Assert.All(off, settings =>
        {
            _machine.Settings = settings;
            Assert.Equal((SteeringState.Off, ""), After(1.1));
        });
    }

    [Theory]
    [InlineData("Steered", "1,5", "0-3", "0-3", "1")]
    [InlineData("Steered", "5", "0-3", "0-3", "5")]
    [InlineData("Widened", "1,5", "0-3", "0-3", "1,5")]
    [InlineData("Steered", "1,5", "0-7", "", "1,5")]
    [InlineData("Steered", "1-2,5", "2-3", "0-3", "2")]
    [InlineData("Steered", "1,5", "3", "0-3", "3")]
    [InlineData("Widened", "1,5", "3", "0-3", "3")]
    [InlineData("NoFileIo", "", "0-3", "0-3", "0-3")]
    public void A_thread_keeps_to_its_node_if_it_can_and_always_to_an_administrators_mask(
        string state, string spare, string original, string nodeCpus, string mask)
    {
        static CpuSet Parse(string list) => CpuSet.TryParse(list, out CpuSet cpus) ? cpus : throw new FormatException();
        Steering steering = new(Enum.Parse<SteeringState>(state), Parse(spare), Parse("0-7"));
        Assert.Equal(mask, steering.MaskFor(Parse(original), Parse(nodeCpus)).ToString());
    }

    private bool LetsGoWithin(double seconds)
    {
        TimeSpan start = _machine.Now;
        _machine.Run(0.1);
        _machine.RunUntil(() => Now.Item2 == "" || (_machine.Now - start).TotalSeconds >= seconds);
        return Now.Item2 == "";
    }

    private (SteeringState, string) After(double seconds)
    {
        _machine.Run(seconds);
        return Now;
    }
}
