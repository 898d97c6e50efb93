using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

/// <summary>Headroom is memory that a job cannot use.</summary>
public class TightLimitTests
{
    private readonly SimMachine _machine = new([BackendKind.Cgroup], new SimNode(0, 8 * GiB));

    [Fact]
    public void Headroom_is_sized_from_the_cache_that_a_limit_can_hold()
    {
        SimJob job = _machine.Add(new(512 * MiB) { AnonymousBytes = 440 * MiB });
        (SimProcess process, SimFile hot, SimFile stream) =
            (_machine.Process(job), _machine.File("hot", 16), _machine.File("in", 9999));

        long readMiB = _machine.Do(
            150 * MiB, Enumerable.Range(0, 40)
                .Select(round => process.Read(hot).Concat(process.Read(stream, round * 24, 24))));

        Assert.Equal(16 + (40 * 24), readMiB);
        Assert.InRange(_machine.PoolOf(job).Decision.TargetBytes, 4 * MiB, 9 * MiB);
        Assert.InRange(_machine.FreedBytes, 800 * MiB, GiB);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_job_whose_data_does_not_fit_keeps_all_of_its_memory_and_its_limit_is_called_too_small(bool isV1)
    {
        SimJob job = _machine.Add(new(256 * MiB) { IsV1 = isV1 });
        _machine.Loop(400 * MiB, 200 * MiB, job);
        _machine.Run(3);

        Assert.Equal(0, _machine.Rise(() => _machine.Requests, 20));
        Assert.Equal((256 * MiB, ReasonCode.Refaults), (job.CacheBytes, _machine.Reason));
        Assert.True(_machine.PoolOf(job).IsLimitTooSmall);
    }

    [Fact]
    public void A_limit_is_not_called_too_small_for_data_that_fits_or_that_another_job_had_evicted()
    {
        (SimJob first, SimJob second, SimJob fitting) =
            (_machine.Add(new(256 * MiB)), _machine.Add(new(256 * MiB)), _machine.Add(new(256 * MiB)));
        SimFile input = _machine.File("in", 2000);
        _machine.Do(GiB, _machine.Process(first).Read(input));

        _machine.Loop(250 * MiB, 200 * MiB, fitting);
        _machine.Do(300 * MiB, _machine.Process(second).Read(input, 0, 1500));

        Assert.Equal(
            (false, false), (_machine.PoolOf(second).IsLimitTooSmall, _machine.PoolOf(fitting).IsLimitTooSmall));
    }

    [Fact]
    public void A_loop_settles_even_where_the_kernel_counts_none_of_its_refaults()
    {
        SimJob job = _machine.Add(new(512 * MiB) { HidesRefaults = true });
        _machine.Loop(505 * MiB, 200 * MiB, job);
        _machine.Run(5);

        Assert.Equal(0, _machine.Rise(() => _machine.Kernel.ReadBytes, 10));
        Assert.NotEqual(0, _machine.FreedBytes);
    }

    [Fact]
    public void A_stream_there_is_still_served()
    {
        SimJob job = _machine.Add(new(512 * MiB) { HidesRefaults = true });

        _machine.Stream(400 * MiB, job: job);
        _machine.Run(20);

        Assert.InRange(job.Overflows, 0, 7500 / 50);
    }

    [Fact]
    public void Dirty_output_does_not_make_the_data_beside_it_spare()
    {
        SimJob job = _machine.Add(new(512 * MiB));
        (SimProcess process, SimFile input) = (_machine.Process(job), _machine.File("in", 400));
        _machine.Kernel.HasFlushers = false;
        _machine.Do(400 * MiB, process.Read(input), SimProcess.Pause(2000));

        _machine.Do(100 * MiB, process.Write(_machine.File("out", 0), 108));

        Assert.Equal(400, input.CachedMiB);
    }

    [Fact]
    public void A_job_that_opts_out_is_never_served()
    {
        SimJob job = _machine.Add(new(64 * MiB) { Environment = ProcessEnvironment.Parse("PAGETIDE_OFF=1"u8) });

        _machine.Stream(2 * GiB, job: job);
        _machine.Run(2);

        Assert.Equal((0, ReasonCode.Excluded), (_machine.Requests, _machine.Reason));
    }

    [Fact]
    public void A_pause_is_forgotten_once_nothing_has_been_read_again_for_minutes()
    {
        (RefaultGuard guard, Flow flow) = (new(), new());
        bool IsPausedAfter(FlowStep step, double seconds)
        {
            flow.Add(step, seconds);
            PoolSample memory = new() { TotalBytes = 512 * GiB, CacheBytes = 512 * GiB };
            guard.Update(new(memory, flow, Layer.Kernel, 0, default), freedBytes: 0, seconds);
            return guard.IsPaused;
        }

        Assert.True(IsPausedAfter(new(64 * GiB) { AgedBytes = 64 * GiB, RefaultBytes = 64 * GiB }, 60));
        Assert.True(IsPausedAfter(new(GiB) { AgedBytes = GiB }, 500));
        Assert.False(IsPausedAfter(new(GiB) { AgedBytes = GiB }, 200));
    }
}
