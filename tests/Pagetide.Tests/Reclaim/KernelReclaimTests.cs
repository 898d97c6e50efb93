using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Backends;

public class KernelReclaimTests
{
    private readonly SimMachine _machine = new(new SimNode(0, 8 * GiB).Filled());

    private SimBackend First => _machine.Backends[0];

    private BackendHealth FirstHealth => _machine.PoolOf(_machine.Node).Reclaimers[0];

    [Theory]
    [InlineData(Fault.None)]
    [InlineData(Fault.FreesDouble)]
    public void The_first_backend_does_it_all_and_what_it_freed_is_counted_once(Fault fault)
    {
        First.Fault = fault;
        Workload reader = _machine.Stream(GiB);
        _machine.Run(1);
        Assert.Equal(0, _machine.KswapdRunsIn(3));
        reader.Stop();
        _machine.Run(2);

        Assert.Equal(First.FreedBytes, _machine.FreedBytes);
        long countedBytes = _machine.Controller.Kernel.EvictedBytes(BackendKind.Node);
        Assert.InRange(countedBytes, First.FreedBytes * 0.95, First.FreedBytes);
        Assert.Equal(reader.DoneBytes, _machine.Controller.Machine.TotalGrownBytes);
        Assert.InRange(_machine.Node.HeadroomBytes, 1, GiB);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_large_node_frees_no_more_than_it_is_asked_and_all_of_it_is_counted(bool isThrottled)
    {
        SimMachine machine = new(new SimNode(0, 400 * GiB).Filled());
        machine.Backends[0].IsThrottled = isThrottled;
        machine.Stream(500 * MiB);
        machine.Run(5);
        Assert.InRange(machine.FreedBytes, 2 * GiB, machine.Backends[0].AskedBytes * 1.01);
        Assert.InRange(
            machine.Controller.Kernel.EvictedBytes(BackendKind.Node), machine.FreedBytes * 0.95, machine.FreedBytes);
        Assert.InRange(machine.Node.HeadroomBytes, 1, 512 * MiB);
    }

    [Fact]
    public void Requests_of_two_backends_at_once_are_counted_once()
    {
        Workload[] readers = [_machine.Stream(2 * GiB), _machine.Stream(GiB, job: _machine.Add(new(GiB)))];
        _machine.Run(4);
        Array.ForEach(readers, reader => reader.Stop());
        _machine.Run(2);

        KernelReclaim kernel = _machine.Controller.Kernel;
        long countedBytes = kernel.EvictedBytes(BackendKind.Node) + kernel.EvictedBytes(BackendKind.Cgroup);
        Assert.InRange(countedBytes, _machine.FreedBytes * 0.9, _machine.FreedBytes);

        // Each backend's share is only an estimate.
        Assert.All(_machine.Backends, backend =>
            Assert.InRange(kernel.EvictedBytes(backend.Kind), backend.FreedBytes * 0.5, backend.FreedBytes * 1.5));
    }

    [Fact]
    public void A_small_request_beside_large_ones_is_not_taken_for_an_empty_one()
    {
        SimMachine machine = new(new SimNode(0, 256 * GiB).Filled());
        SimJob job = machine.Add(new(128 * MiB));
        machine.Stream(10 * GiB);
        machine.Stream(100 * MiB, job: job);
        machine.RunUntil(() => machine.Controller.Pools.Count > 1);
        BackendHealth health = machine.PoolOf(job).Reclaimers[1];
        machine.RunUntil(() => health.Failures > 0 || machine.Now.TotalSeconds > 4);

        Assert.Equal(0, health.Failures);
        Assert.True(machine.PoolOf(job).EvictedBytes > machine.Backends[1].FreedBytes / 2);
    }

    [Theory]
    [InlineData(Fault.FreesNothing, "it reports success but frees nothing")]
    [InlineData(Fault.FallsShort, "EAGAIN")]
    [InlineData(Fault.Fails, "EINVAL")]
    public void A_failing_backend_is_rested_passed_over_and_tried_again_later(Fault fault, string trouble)
    {
        First.Fault = fault;
        _machine.Stream(100 * MiB);
        _machine.Run(2);
        Assert.Equal(0, _machine.KswapdRunsIn(18));
        Assert.InRange(First.Requests, 3, 20);
        Assert.Equal(trouble, FirstHealth.Error);
        Assert.True(FirstHealth.IsFailing(_machine.Now));

        First.Fault = Fault.None;
        _machine.RunUntil(() => First.FreedBytes > 100 * MiB);

        Assert.Null(FirstHealth.Error);
        Assert.Equal(0, _machine.Rise(() => _machine.Backends[1].Requests, 2));
    }

    [Fact]
    public void After_thousands_of_failures_a_backend_is_still_tried_within_minutes()
    {
        BackendHealth health = new(BackendKind.Node);
        for (int failure = 0; failure < 2000; failure++)
        {
            TimeSpan now = TimeSpan.FromMinutes(5 * failure);
            Assert.Equal(BackendState.Ready, health.StateAt(now));
            health.Begin(MiB, now);
            health.End(new(default, "EAGAIN"), now);
            Assert.Equal(BackendState.Resting, health.StateAt(now));
        }
    }

    [Fact]
    public void A_backend_that_never_returns_is_asked_once_and_the_next_takes_over()
    {
        First.Fault = Fault.Hangs;
        _machine.Stream(500 * MiB);
        _machine.Run(BackendHealth.StuckAfter.TotalSeconds + 1);
        Assert.Equal(0, _machine.KswapdRunsIn(5));
        Assert.Equal((1, BackendState.Stuck), (First.Requests, FirstHealth.StateAt(_machine.Now)));
        Assert.Equal(0, _machine.Controller.Kernel.EvictedBytes(BackendKind.Node));

        First.Fault = Fault.None;
        Assert.True(_machine.Rise(() => First.Requests, 1) > 1);
    }

    [Fact]
    public void A_pool_stays_with_the_kernel_while_its_backends_fail()
    {
        SimMachine machine = new(Enum.GetValues<BackendKind>(), new SimNode(0, 8 * GiB).Filled());
        Array.ForEach(machine.Backends, backend => backend.Fault = Fault.Fails);
        machine.Stream(500 * MiB);
        machine.Run(10);

        Assert.Equal((Layer.Kernel, 0), (machine.PoolOf(machine.Node).Layer, machine.Mount.Opens));
    }

    [Fact]
    public void When_every_backend_fails_it_says_so_and_does_not_spin()
    {
        Array.ForEach(_machine.Backends, backend => backend.Fault = Fault.Fails);
        _machine.Stream(100 * MiB);
        _machine.Run(20);

        Assert.Equal(ReasonCode.NoBackend, _machine.Reason);
        Assert.InRange(_machine.Rise(() => _machine.Ticks, 2), 1, 200);
        Assert.InRange(_machine.Requests, 3, 60);
    }
}
