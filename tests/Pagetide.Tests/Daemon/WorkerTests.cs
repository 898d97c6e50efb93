using Pagetide.Tests.Simulation;
using Pagetide.Tests.Status;

namespace Pagetide.Tests.Daemon;

[Collection(nameof(WholeProcess))]
public class WorkerTests
{
    private static readonly TimeSpan Timeout = TimeSpan.FromMinutes(1);

    private readonly WorkerFailures _failures = new();

    [Fact]
    public void A_worker_that_throws_runs_again_and_the_failure_is_logged_and_shown_without_its_message()
    {
        int turns = 0;
        new Worker("pagetide-test", _failures, () => _ = ++turns == 1 ? throw new IOException("/private") : 0).Wake();
        Assert.True(SpinWait.SpinUntil(() => turns == 2, Timeout));

        DaemonSnapshot snapshot = ExampleStatus.Daemon() with { WorkerFailures = _failures.ToArray() };
        using CapturedLog log = new();
        new StateChangeLogger(log.Log).Log(snapshot);
        string shown = string.Join('\n', [.. log.ReadLines(), .. StatusText.Lines(ExampleStatus.Report(snapshot))]);
        Assert.Contains("error: pagetide-test failed, and goes on: IOException at Pagetide.", shown);
        Assert.Contains("pagetide-test has failed 1 time(s)", shown);
        Assert.Contains("pagetide_worker_failures_total 1\n", Metrics.Format(snapshot));
        Assert.DoesNotContain("private", shown);
    }

    [Fact]
    public void A_worker_that_was_replaced_does_not_run_again_for_a_wake_that_came_while_it_was_stuck()
    {
        int turns = 0;
        Worker worker = null;
        worker = new("pagetide-test", _failures, TimeSpan? () =>
        {
            turns++;
            worker.Wake();
            throw new WorkerReplacedException();
        });

        for (int wake = 0; wake < 3; wake++)
        {
            worker.Wake();
            Assert.True(SpinWait.SpinUntil(() => !worker.IsScheduled, Timeout));
        }

        Assert.Equal(1, turns);
        Assert.Empty(_failures.ToArray());
    }

    [Fact]
    public void A_mount_worker_that_throws_goes_on()
    {
        SimMount mount = new();
        MountWorker worker = new(mount.Mount, 0, mount, Context(() => { }));
        worker.Send([null]);
        Assert.True(SpinWait.SpinUntil(() => _failures.ToArray() is [{ Worker: "pagetide-files", Count: 1 }], Timeout));
        worker.Send([null]);
        Assert.True(SpinWait.SpinUntil(() => _failures.ToArray() is [{ Count: 2 }], Timeout));
    }

    [Fact]
    public void A_reclaim_worker_that_throws_ends_its_request_as_failed()
    {
        using SemaphoreSlim answered = new(0);
        ReclaimWorkers workers =
            new(Context(() => answered.Release()), (_, _) => throw new IOException());
        workers.Start(new(BackendKind.Node, PoolId.ForNode(0), 1));
        Assert.True(answered.Wait(Timeout));
        List<ReclaimResult> results = [];
        workers.TakeResults(results);
        Assert.Equal("its worker failed", Assert.Single(results).Error);
    }

    private WorkerContext Context(Action onRequestEnded) =>
        new(new(KernelRoot.Live, new(KernelRoot.Live, 4096), true), new(), _failures, onRequestEnded);
}
