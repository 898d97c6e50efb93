using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class WritebackTrialTests
{
    private readonly WritebackTrial _trial = new();
    private readonly Sample _sample = new() { Machine = default(MachineSample) };
    private readonly List<EarlyWriteback> _states = [];
    private long _startedBytes;

    [Fact]
    public void Early_writeback_that_costs_the_job_more_is_stopped_and_later_tried_again()
    {
        Write(seconds: 40, earlyCpuShare: 0.04, kernelCpuShare: 0.01);
        Assert.Equal(EarlyWriteback.Stopped, _trial.State);

        Write(seconds: 580, earlyCpuShare: 0.04, kernelCpuShare: 0.01);
        Assert.Equal([EarlyWriteback.Stopped], _states.Skip(40).Distinct());

        Write(seconds: 60, earlyCpuShare: 0.01, kernelCpuShare: 0.04);
        Assert.Equal(EarlyWriteback.On, _trial.State);
    }

    [Theory]
    [InlineData(0.01, 0.04)]
    [InlineData(0.04, 0.038)]
    public void Otherwise_the_kernel_gets_one_turn_in_ten_minutes(double earlyCpuShare, double kernelCpuShare)
    {
        Write(seconds: 600, earlyCpuShare, kernelCpuShare);

        Assert.Equal(595, _states.Count(state => state == EarlyWriteback.On));
        Assert.DoesNotContain(EarlyWriteback.Stopped, _states);
    }

    [Fact]
    public void While_it_costs_the_job_nothing_there_is_no_comparison()
    {
        Write(seconds: 600, earlyCpuShare: 0.002, kernelCpuShare: 0);

        Assert.Equal([EarlyWriteback.On], _states.Distinct());
    }

    [Fact]
    public void A_turn_in_which_dirty_pages_only_pile_up_does_not_count_for_the_kernel()
    {
        Write(seconds: 300, earlyCpuShare: 0.04, kernelCpuShare: 0, kernelWrites: false);

        Assert.Equal(60, _states.Count(state => state == EarlyWriteback.Comparing));
        Assert.DoesNotContain(EarlyWriteback.Stopped, _states);
    }

    [Fact]
    public void Once_stopped_it_still_starts_for_a_pool_that_runs_short()
    {
        SimMachine machine = new(new SimNode(0, 4 * GiB));
        machine.Distort = sample =>
        {
            // The simulated mount has no writers, so what its worker would report is added here.
            long startedBytes = Advance(sample.Time - _sample.Time, machine.Controller.Writeback.State, 0.04, 0.01);
            sample.Mounts.Add(new(new SimMount().Mount));
            sample.Mounts[^1].Count([], new(WritebackBytes: startedBytes));
            MachineSample counts = _sample.Machine.Value;
            sample.Machine =
                sample.Machine.Value with { DirtiedBytes = counts.DirtiedBytes, WrittenBytes = counts.WrittenBytes };
            sample.KernelTimeOnJobCpus = _sample.KernelTimeOnJobCpus;
        };
        machine.Write(200 * MiB);
        machine.RunUntil(() => machine.Controller.Writeback.State == EarlyWriteback.Stopped);
        Assert.NotEqual(WritebackNeed.None, machine.PoolOf(machine.Node).Decision.Writeback);
        Assert.Equal(WritebackNeed.None, machine.DirectiveOf(machine.Node).Writeback);

        machine.Allocate(GiB, 64 * GiB);
        machine.RunUntil(() => machine.Controller.Result.IsUrgent);

        Assert.NotEqual(WritebackNeed.None, machine.DirectiveOf(machine.Node).Writeback);
    }

    private void Write(int seconds, double earlyCpuShare, double kernelCpuShare, bool kernelWrites = true)
    {
        for (int second = 0; second < seconds; second++)
        {
            _startedBytes +=
                Advance(TimeSpan.FromSeconds(1), _trial.State, earlyCpuShare, kernelCpuShare, kernelWrites);
            _trial.Update(_sample, _startedBytes);
            _states.Add(_trial.State);
        }
    }

    /// <summary>A writer of 200 MiB a second. Returns the bytes that pagetide wrote back.</summary>
    private long Advance(
        TimeSpan time, EarlyWriteback state, double earlyCpuShare, double kernelCpuShare, bool kernelWrites = true)
    {
        (bool isEarly, long bytes) = (state == EarlyWriteback.On, (long)(time.TotalSeconds * 200 * MiB));
        MachineSample machine = _sample.Machine.Value;
        machine.DirtiedBytes += bytes;
        machine.WrittenBytes += isEarly || kernelWrites ? bytes : 0;
        (_sample.Machine, _sample.Time) = (machine, _sample.Time + time);
        _sample.KernelTimeOnJobCpus += time * (isEarly ? earlyCpuShare : kernelCpuShare);
        return isEarly ? bytes : 0;
    }
}
