using Pagetide.Core.Backends;
using Pagetide.Core.Policies;
using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Backends;

public class BackendChainTests
{
    private readonly SimMachine _machine =
        new([BackendKind.Node, BackendKind.Cgroup, BackendKind.Files], new SimNode(0, 8 * GiB).Filled());

    private SimBackend First => _machine.Backends[0];

    private Route FirstRoute => _machine.Controller.Chain.RoutesOf(_machine.Node.Pool)[0];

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
        long countedBytes = _machine.Controller.Chain.EvictedBytes(BackendKind.Node);
        Assert.InRange(countedBytes, First.FreedBytes * 0.95, First.FreedBytes);
        Assert.Equal(reader.DoneBytes, _machine.Controller.Machine.TotalGrownBytes);
        Assert.InRange(_machine.Node.HeadroomBytes, 1, GiB);
    }

    [Fact]
    public void Slices_of_two_backends_at_once_are_counted_once()
    {
        Workload[] readers = [_machine.Stream(2 * GiB), _machine.Stream(GiB, job: _machine.Add(new(GiB)))];
        _machine.Run(4);
        Array.ForEach(readers, reader => reader.Stop());
        _machine.Run(2);

        BackendChain chain = _machine.Controller.Chain;
        long countedBytes = chain.EvictedBytes(BackendKind.Node) + chain.EvictedBytes(BackendKind.Cgroup);
        Assert.InRange(countedBytes, _machine.FreedBytes * 0.9, _machine.FreedBytes);

        // Each backend's share is only an estimate.
        Assert.All(_machine.Backends[..2], backend =>
            Assert.InRange(chain.EvictedBytes(backend.Kind), backend.FreedBytes * 0.5, backend.FreedBytes * 1.5));
    }

    [Fact]
    public void A_small_slice_beside_large_ones_is_not_taken_for_an_empty_one()
    {
        SimMachine machine = new(new SimNode(0, 256 * GiB).Filled());
        SimJob job = machine.Add(new(128 * MiB));
        machine.Stream(10 * GiB);
        machine.Stream(100 * MiB, job: job);
        Route route = machine.Controller.Chain.RoutesOf(job.Pool)[1];
        machine.RunUntil(() => route.Failures > 0 || machine.Now.TotalSeconds > 4);

        Assert.Equal(0, route.Failures);
        Assert.True(job.Pool.EvictedBytes > machine.Backends[1].FreedBytes / 2);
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
        Assert.Equal(trouble, FirstRoute.Trouble);
        Assert.True(FirstRoute.IsInTrouble(_machine.Now));

        First.Fault = Fault.None;
        _machine.RunUntil(() => First.FreedBytes > 100 * MiB);

        Assert.Null(FirstRoute.Trouble);
        Assert.Equal(0, _machine.Rise(() => _machine.Backends[1].Requests, 2));
    }

    [Fact]
    public void After_thousands_of_failures_a_backend_is_still_tried_within_minutes()
    {
        First.Fault = Fault.FallsShort;
        _machine.Node.Pool.Decision = new() { ReclaimBytes = MiB };
        for (int failure = 0; failure < 2000; failure++)
        {
            TimeSpan now = TimeSpan.FromMinutes(5 * failure);
            Assert.True(FirstRoute.TryStart(now, spentOnly: false));
            First.Step();
            FirstRoute.NoteOutcome();
            FirstRoute.Settle(now);
            Assert.Equal(Health.Resting, FirstRoute.HealthAt(now));
        }
    }

    [Fact]
    public void A_backend_that_never_returns_is_asked_once_and_the_next_takes_over()
    {
        First.Fault = Fault.Hangs;
        _machine.Stream(500 * MiB);
        _machine.Run(Route.StuckAfter.TotalSeconds + 1);
        Assert.Equal(0, _machine.KswapdRunsIn(5));
        Assert.Equal((1, Health.Stuck), (First.Requests, FirstRoute.HealthAt(_machine.Now)));
        Assert.Equal(0, _machine.Controller.Chain.EvictedBytes(BackendKind.Node));

        First.Fault = Fault.None;
        Assert.True(_machine.Rise(() => First.Requests, 1) > 1);
    }

    [Fact]
    public void Files_takes_over_when_both_kernel_backends_fail()
    {
        (First.Fault, _machine.Backends[1].Fault) = (Fault.Fails, Fault.Fails);
        _machine.Stream(500 * MiB);
        _machine.Run(20);

        Assert.True(_machine.Node.Pool.Streams.FilesOnly);
        Assert.True(_machine.Kernel.DroppedBytes > 8 * GiB);
    }

    [Fact]
    public void When_every_backend_fails_it_says_so_and_does_not_spin()
    {
        Array.ForEach(_machine.Backends, backend => backend.Fault = Fault.Fails);
        _machine.Stream(100 * MiB);
        _machine.Run(20);

        Assert.Equal(ReasonCode.NoBackend, _machine.Reason);
        Assert.True(_machine.Controller.IsStarved);
        Assert.InRange(_machine.Rise(() => _machine.Ticks, 2), 1, 200);
        Assert.InRange(_machine.Requests, 3, 60);
    }
}
