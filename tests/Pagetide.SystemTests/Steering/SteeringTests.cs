using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Steering;

/// <summary>A job computes on CPU 1, and a reader on CPU 0 fills the cache, which no backend may free.</summary>
public sealed class SteeringTests : NodeTest
{
    private const string SteerAlone = "--backend files --path /mnt";
    private const string Kswapd = "$(pgrep -x kswapd0)";

    // The CPUs of kswapd, then of kcompactd.
    private const string Own = "0-1 0-1";
    private const string Steered = "0 0";

    private readonly KernelThreads _threads;
    private readonly Job _job;
    private readonly Job _reader;

    public SteeringTests()
    {
        _threads = new(Node, "kswapd0", "kcompactd0");

        // Whatever a failed test leaves must not reach the next.
        Node.Change(
            Shell.Sparse(StreamFile, 1 << 20),
            undo: $"pagetide restore; chrt --other -p 0 {Kswapd}; taskset -pc 0-1 {Kswapd}");
        _job = Node.Start(Shell.Compute(cpu: 1));
        _reader = Node.Start($"exec taskset -c 0 {Shell.Stream(StreamFile)}");
    }

    [Fact]
    [Essential]
    public void It_follows_the_job_and_ends_with_the_IO()
    {
        var daemon = StartSteering();

        Node.Check($"taskset -pc 0 {_job.Pid}; taskset -pc 1 {_reader.Pid}");
        AwaitMasks("1 1");

        _reader.Dispose();
        AwaitState(daemon, "no_file_io");
        AwaitMasks(Own);
    }

    [Fact]
    public void Status_doctor_and_the_metrics_say_where_the_threads_are_until_it_stops()
    {
        var daemon = StartSteering("--metrics-file /data/metrics.prom");

        Wait.For(
            () => Node.ReadFile("/data/metrics.prom") ?? "",
            text => text.Contains("""pagetide_steered{thread="kswapd0"} 1""", StringComparison.Ordinal));
        var thread = AwaitState(daemon, "steered")["threads"].AsArray().Single(one => (string)one["name"] == "kswapd0");
        Assert.Equal(("0", "0-1"), ((string)thread["cpus"], (string)thread["original_cpus"]));
        AwaitOutput("pagetide status", "kswapd0 on CPU 0");
        AwaitOutput("pagetide doctor", "kswapd0 on CPU 0");

        daemon.Stop();
        Assert.Equal(Own, Masks());
    }

    [Fact]
    public void With_a_job_on_every_CPU_it_lets_go()
    {
        var daemon = StartSteering();

        Node.Start(Shell.Compute(cpu: 0));

        AwaitState(daemon, "no_spare_cpu");
        AwaitMasks(Own);
    }

    [Fact]
    public void While_a_job_allocates_it_lets_go()
    {
        var daemon = StartSteering();
        Node.Check($"kill {_reader.Pid}");
        Node.Start($"exec taskset -c 0 pv --quiet --rate-limit 16m --no-splice {StreamFile} >/dev/null");

        Node.Start(Shell.Forever($"vmtouch -qt -p 0-400M {StreamFile}; taskset -c 0 {Shell.Allocate(320)} >/dev/null"));

        Wait.Until(() => (string)daemon.State["steering"]["state"] == "memory_short" && Masks() == Own);
    }

    [Fact]
    public void A_kswapd_that_cannot_keep_up_gets_its_CPUs_back()
    {
        var daemon = StartSteering();

        // At this priority it gets almost no time beside a reader that never pauses.
        Node.Check($"chrt --idle -p 0 {Kswapd}");
        Node.Start($"exec taskset -c 0 {Shell.Read(StreamFile)} skip=4000000");

        Wait.Until(() => (string)daemon.State["steering"]["state"] == "starved" && Masks() == Own);
        Wait.For(
            () => daemon.Process.Log, log => log.Contains("warning: direct reclaim rose", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("pagetide restore")]
    [InlineData("the next run")]
    public void After_SIGKILL_the_masks_are_put_back(string by)
    {
        var killed = Node.StartDaemon(SteerAlone);
        Wait.Until(() => HoldIfSteered(killed));
        killed.Dispose();
        Assert.Equal(Steered, Masks());

        if (by == "the next run")
        {
            Node.StartDaemon($"{SteerAlone} --no-steer");
        }
        else
        {
            Node.Check(by);
        }

        Assert.Equal(Own, Masks());
    }

    [Fact]
    public void A_mask_that_the_administrator_set_is_kept()
    {
        Node.Check($"taskset -pc 1 {Kswapd}");
        var daemon = Node.StartDaemon(SteerAlone);

        AwaitMasks("1 0");
        daemon.Stop();

        Assert.Equal("1 0-1", Masks());
    }

    // From 6.14 the kernel resets its threads' masks when a CPU comes online. On the others taskset does as much.
    [Fact]
    public void A_mask_that_is_reset_is_steered_again()
    {
        var daemon = StartSteering();

        Node.Check($"""
            echo 0 >/sys/devices/system/cpu/cpu1/online
            echo 1 >/sys/devices/system/cpu/cpu1/online
            taskset -pc 1 {_job.Pid}
            taskset -pc 0-1 {Kswapd}
            """);

        AwaitMasks(Steered);
        daemon.Stop();
        Assert.Equal(Own, Masks());
    }

    [Fact]
    [AlsoOn("5.10", "6.12")]
    public void A_CPU_that_goes_offline_while_it_steers_is_given_back_when_it_returns()
    {
        var daemon = StartSteering();
        Node.Change("echo 0 >/sys/devices/system/cpu/cpu1/online", undo: "echo 1 >/sys/devices/system/cpu/cpu1/online");
        _reader.Dispose();
        AwaitState(daemon, "no_file_io");

        Node.Check("echo 1 >/sys/devices/system/cpu/cpu1/online");

        AwaitMasks(Own);
    }

    [Fact]
    [AlsoOn("5.10")]
    public void It_does_not_steer_onto_a_CPU_that_other_work_keeps_busy_in_the_kernel()
    {
        // The first reader may not have pinned itself yet, and would then undo a move.
        _reader.Dispose();
        Node.Start($"exec taskset -c 1 {Shell.Stream(StreamFile)}");
        Node.Start("for _ in 1 2 3 4 5 6; do taskset -c 0 dd if=/dev/zero of=/dev/null bs=1M & done; wait");

        // While it loads, each has files open, and would count as a reader on CPU 0.
        AwaitOutput("for id in $(pgrep -x dd); do readlink /proc/$id/fd/1; done | grep -c /dev/null", "6");

        AwaitState(Node.StartDaemon(SteerAlone), "spare_cpu_busy");

        AwaitMasks(Own);
    }

    [Theory]
    [InlineData("--no-steer")]
    [InlineData("--config /data/pagetide.toml")]
    [InlineData("--dry-run")]
    [InlineData("--policy paper")]
    public void It_can_be_turned_off(string options)
    {
        Node.Check("echo 'steer = false' >/data/pagetide.toml");
        var daemon = Node.StartDaemon($"{SteerAlone} {options}");

        daemon.NextState();

        Assert.Equal("off", (string)daemon.NextState()["steering"]["state"]);
        Assert.Equal(Own, Masks());
    }

    private NodeDaemon StartSteering(string options = "")
    {
        var daemon = Node.StartDaemon($"{SteerAlone} {options}");
        AwaitMasks(Steered);
        return daemon;
    }

    private bool HoldIfSteered(NodeDaemon daemon)
    {
        daemon.Process.Signal("STOP");
        var isSteered = Masks() == Steered;
        daemon.Process.Signal(isSteered ? "STOP" : "CONT");
        return isSteered;
    }

    private static JsonNode AwaitState(NodeDaemon daemon, string state) =>
        Wait.For(() => daemon.State["steering"], steering => (string)steering["state"] == state, state);

    private void AwaitOutput(string command, string part) =>
        Wait.For(() => Node.Run(command).Output, output => output.Contains(part, StringComparison.Ordinal), part);

    private void AwaitMasks(string expected) => Wait.For(Masks, masks => masks == expected, expected);

    private string Masks() => _threads.Masks();
}
