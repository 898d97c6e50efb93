using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class JobLimitTests
{
    [Theory]
    [InlineData(256 * MiB, 300 * MiB, false)]
    [InlineData(256 * MiB, 300 * MiB, true)]
    [InlineData(4 * GiB, 3 * GiB, false)]
    public void A_streaming_job_stays_under_its_limit_and_the_node_keeps_its_cache(
        long limitBytes, long bytesPerSecond, bool isV1)
    {
        SimMachine machine = new(
            [BackendKind.Node, BackendKind.Cgroup, BackendKind.Files], new SimNode(0, 32 * GiB) { OldBytes = 8 * GiB });
        SimJob job = machine.Add(new(limitBytes) { IsV1 = isV1 });
        machine.Stream(bytesPerSecond, job: job);
        machine.Run(6);

        Assert.Equal((0, 8 * GiB), (job.Overflows, machine.Node.OldBytes));
        Assert.Equal(Layer.Kernel, machine.PoolOf(job).Layer);
    }

    [Theory]
    [InlineData(false, true)]
    [InlineData(true, true)]
    [InlineData(true, false)]
    public void A_job_found_at_its_limit_is_brought_under_it(bool isV1, bool countsLimits)
    {
        SimMachine machine = new([BackendKind.Cgroup, BackendKind.Files], new SimNode(0, 8 * GiB))
        {
            IsDaemonStopped = true,
        };

        // Before 5.8 no counter of the machine shows reclaim at a limit.
        machine.Distort = sample => sample.Machine =
            countsLimits
                ? sample.Machine
                : sample.Machine!.Value with { CountsLimits = false, EvictedBytes = 0, TargetedBytes = 0 };
        SimJob job = machine.Add(new(256 * MiB) { IsV1 = isV1 });
        machine.Stream(300 * MiB, job: job);
        Assert.NotEqual(0, machine.Rise(() => job.Overflows, 2));

        machine.IsDaemonStopped = false;
        machine.Run(1);

        Assert.Equal(0, machine.Rise(() => job.Overflows, 3));
    }

    [Fact]
    public void Protected_cache_is_never_asked_for()
    {
        SimMachine machine = new(new SimNode(0, 8 * GiB));
        machine.Stream(300 * MiB, job: machine.Add(new(256 * MiB) { ProtectedBytes = 256 * MiB }));
        machine.Run(3);

        Assert.Equal((0, ReasonCode.CacheIsHot), (machine.Requests, machine.Reason));
    }

    [Fact]
    public void An_idle_job_at_its_limit_keeps_its_cache_while_another_streams()
    {
        SimMachine machine = new(new SimNode(0, 8 * GiB)) { IsDaemonStopped = true };
        SimJob idle = machine.Add(new(256 * MiB));
        machine.Stream(GiB, job: idle).StopAtBytes = 256 * MiB;
        machine.Run(1);
        machine.IsDaemonStopped = false;
        machine.Stream(GiB, job: machine.Add(new(GiB)));
        machine.Run(3);

        Assert.Equal((256 * MiB, ReasonCode.Reclaiming), (idle.CacheBytes, machine.Reason));
    }

    [Fact]
    public void Jobs_that_come_and_go_are_each_protected()
    {
        SimMachine machine = new(new SimNode(0, 32 * GiB));
        for (int i = 0; i < 10; i++)
        {
            SimJob job = machine.Add(new(512 * MiB));
            Workload reader = machine.Stream(500 * MiB, job: job);
            machine.Run(1.5);
            reader.Stop();
            machine.Kernel.Jobs.Remove(job);

            Assert.Equal(0, job.Overflows);
        }
    }
}
