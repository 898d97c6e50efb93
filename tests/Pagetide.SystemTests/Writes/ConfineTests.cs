namespace Pagetide.SystemTests.Writes;

/// <summary>Where the daemon runs, and with --confine where the kernel's workers do.</summary>
public sealed class ConfineTests : NodeTest
{
    private const string Confine = "--confine --cpus 0";

    // The unbound workqueues' mask, then the masks of kswapd and kcompactd.
    private const string Free = "3 3 3";
    private const string Confined = "1 1 1";

    [Fact]
    public void It_is_off_by_default_and_undone_by_a_clean_stop()
    {
        var plain = Node.StartDaemon("--cpus 0");
        Assert.Equal(Free, WorkerMasks());
        plain.Stop();

        var daemon = Node.StartDaemon(Confine);
        Wait.For(WorkerMasks, masks => masks == Confined);
        daemon.Stop();

        Assert.Equal(Free, WorkerMasks());
    }

    [Fact]
    [Essential]
    public void After_SIGKILL_restore_undoes_it()
    {
        KillWhileConfined();

        Node.Check("pagetide restore");

        Assert.Equal(Free, WorkerMasks());
        Node.Check("pagetide restore");
    }

    [Theory]
    [InlineData("")]
    [InlineData(Confine)]
    public void After_SIGKILL_the_next_run_undoes_it(string nextOptions)
    {
        KillWhileConfined();

        Node.StartDaemon(nextOptions).Stop();

        Assert.Equal(Free, WorkerMasks());
    }

    [Fact]
    public void SIGKILL_at_any_moment_of_the_start_can_be_repaired()
    {
        Node.Check($$"""
            for delay in 0.0{2,4,6,8} 0.1{0,3,6} 0.{2,3,5}; do
              timeout --signal=KILL $delay pagetide run {{Confine}} || true
            done
            pagetide restore
            """);

        Assert.Equal(Free, WorkerMasks());
    }

    [Fact]
    [Essential]
    public void The_daemons_threads_and_the_workers_move_away_from_a_job()
    {
        var job = Node.Start(Shell.Compute(cpu: 1));
        var daemon = Node.StartDaemon("--confine");
        string ThreadCpus() => Node.Check(
            $"awk '/^Cpus_allowed_list/ {{ print $2 }}' /proc/{daemon.Process.Pid}/task/*/status | sort -u");

        Wait.For(ThreadCpus, cpus => cpus == "0");
        Wait.For(WorkerMasks, masks => masks == Confined);

        Node.Check($"taskset -pc 0 {job.Pid}");
        Wait.For(ThreadCpus, cpus => cpus == "1");
        Wait.For(WorkerMasks, masks => masks == "2 2 2");

        daemon.Stop();
        Assert.Equal(Free, WorkerMasks());
    }

    private void KillWhileConfined()
    {
        using (Node.StartDaemon(Confine))
        {
            Wait.For(WorkerMasks, masks => masks == Confined);
        }

        Assert.Equal(Confined, WorkerMasks());
    }

    private string WorkerMasks() => Node.Check("""
        echo $(</sys/devices/virtual/workqueue/cpumask) $(
          for pid in $(pgrep -x 'kswapd0|kcompactd0'); do awk '/^Cpus_allowed:/ { print $2 }' /proc/$pid/status; done)
        """);
}
