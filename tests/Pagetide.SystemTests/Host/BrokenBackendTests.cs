using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text.RegularExpressions;
using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

/// <summary>
/// The daemon on a generated tree, whose one node is full and under I/O, and whose reclaim file misbehaves.
/// </summary>
[Trait(Part.Name, Part.SlowHost)]
public sealed class BrokenBackendTests : HostTest
{
    private readonly KernelTree _tree;
    private readonly Stopwatch _clock = Stopwatch.StartNew();

    public BrokenBackendTests() => _tree = new KernelTree(Sandbox.PathOf("tree")).Generate();

    [Fact]
    public void A_backend_that_frees_nothing_is_asked_ever_more_rarely()
    {
        ReplaceNodeReclaim("mkfifo new");
        ConcurrentQueue<string> requests = [];
        using Process listener = Script($"exec cat <>{_tree.NodeReclaim}").Start();
        listener.OutputDataReceived += (_, line) => requests.Enqueue(line.Data ?? "");
        listener.BeginOutputReadLine();
        try
        {
            using Daemon daemon = new(Sandbox, _tree.Flags);
            using Repeater io = StartIo();
            AssertStandsAside(daemon, "resting", "frees nothing");

            int asked = requests.Count(IsRequest);
            Wait.Until(() => requests.Count(IsRequest) > asked);
            daemon.Await(status => (long)status["ticks"] > 200);

            // Rests that double from 50 ms reach a minute after eleven failures.
            Assert.InRange(requests.Count(IsRequest), 3, 20);
            AssertStopsAfterFewLines(daemon);
        }
        finally
        {
            listener.Kill();
        }
    }

    // Its own clear_refs takes only a digit, and gives the daemon EINVAL for anything else.
    [Theory]
    [InlineData("ln -s /proc/self/clear_refs new", "resting|unavailable", "Invalid argument|refuses swappiness=0")]
    [InlineData("ln -s /dev/full new", "resting", "No space left on device")]
    public void A_backend_that_starts_to_fail_is_passed_over_until_it_works_again(
        string makeFile, string state, string detail)
    {
        using Daemon daemon = new(Sandbox, _tree.Flags);
        ReplaceNodeReclaim(makeFile);
        using Repeater io = StartIo();
        AssertStandsAside(daemon, state, detail);

        ReplaceNodeReclaim("touch new");

        AwaitRequest(_tree.NodeReclaim);
        AssertStopsAfterFewLines(daemon);
    }

    [Fact]
    public void A_request_that_never_returns_stops_neither_the_next_backend_nor_the_exit()
    {
        using Daemon daemon = new(Sandbox, _tree.Flags);
        ReplaceNodeReclaim("mkfifo new");
        using Repeater io = StartIo();

        AssertStandsAside(daemon, "stuck", "has not returned");
        AssertStopsAfterFewLines(daemon);
    }

    [Fact]
    public void A_probe_that_never_returns_does_not_keep_the_daemon_from_starting()
    {
        ReplaceNodeReclaim("mkfifo new");
        using Daemon daemon = new(Sandbox, _tree.Flags);
        using Repeater io = StartIo();

        AssertStandsAside(daemon, "unavailable", "has not answered");
        AssertStopsAfterFewLines(daemon);
    }

    [Fact]
    public void A_dry_run_asks_no_backend_for_anything()
    {
        using Daemon daemon = new(Sandbox, [.. _tree.Flags, "--dry-run"]);
        using Repeater io = StartIo();

        long ticks = (long)daemon.Await(status => (string)status["reason"]["code"] == "reclaiming")["ticks"];
        daemon.Await(status => (long)status["ticks"] > ticks + 20);

        Assert.DoesNotContain(new[] { _tree.NodeReclaim, _tree.CgroupReclaim }.Select(File.ReadAllText), IsRequest);
    }

    /// <summary>A probe asks for zero bytes, and nothing may swap.</summary>
    private static bool IsRequest(string text) => Regex.IsMatch(text, @"^[1-9]\d* swappiness=0$");

    private static void AwaitRequest(string path) => Wait.For(() => File.ReadAllText(path), IsRequest);

    private Repeater StartIo()
    {
        long stolenBytes = 0;
        return new(TimeSpan.FromMilliseconds(10), () => _tree.Advance(grownBytes: 0, stolenBytes += 8 * MiB));
    }

    private void ReplaceNodeReclaim(string makeFile) =>
        Script($"{makeFile}; mv -T new {_tree.NodeReclaim}").Run().Check();

    private void AssertStandsAside(Daemon daemon, string state, string detail)
    {
        daemon.Await(status => Daemon.Backend(status, "node") is var node
            && Regex.IsMatch($"{node["state"]}: {node["detail"]}", $"^({state}): .*({detail})"));
        AwaitRequest(_tree.CgroupReclaim);
        string[] arguments = ["status", "--state-dir", Sandbox.StateDirectory, .. _tree.Flags];
        Wait.For(
            () => Command.Run(Dist.Pagetide, arguments).Check(),
            text => Regex.IsMatch(Regex.Replace(text, @"\s+", " "), detail));
    }

    // One line at the start, and then one a minute.
    private void AssertStopsAfterFewLines(Daemon daemon)
    {
        Assert.Equal(0, daemon.Stop());
        int lines = daemon.Log.Count(line => line.Contains("backend node", StringComparison.Ordinal));
        Assert.InRange(lines, 1, 2 + (int)_clock.Elapsed.TotalMinutes);
    }
}
