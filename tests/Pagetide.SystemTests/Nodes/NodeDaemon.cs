using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Nodes;

/// <summary>A `pagetide run` that is ready, with the default state directory.</summary>
public sealed class NodeDaemon : IDisposable
{
    private const string StatusFile = "/run/pagetide/status.json";

    private readonly Node _node;

    public NodeDaemon(Node node, Job process)
    {
        _node = node;
        Process = process;
        Wait.Until(() => HasWrittenStatus() || !process.IsRunning);
        AssertRunning();
    }

    public Job Process { get; }

    /// <summary>
    /// The daemon's part of `status --json`, read from its file: starting a program in a guest is slow.
    /// </summary>
    public JsonNode State => JsonNode.Parse(_node.ReadFile(StatusFile))!;

    public long Threads => _node.Number($"ls /proc/{Process.Pid}/task | wc -l");

    public long Descriptors => _node.Number($"ls /proc/{Process.Pid}/fd | wc -l");

    /// <summary>A state written after this call, whose counters therefore hold all that happened before it.</summary>
    public JsonNode NextState()
    {
        var ticks = (long)State["ticks"];
        return Wait.For(() => State, state => (long)state["ticks"] != ticks);
    }

    public long ReclaimedBytes() => (long)NextState()["reclaimed_bytes"];

    public long ReclaimedBytes(string backend) => (long)Backend(NextState(), backend)["reclaimed_bytes"];

    public long WritebackStartedBytes() => (long)NextState()["writeback_started_bytes"];

    public static JsonNode Backend(JsonNode state, string name) =>
        state["backends"].AsArray().Single(backend => (string)backend["name"] == name);

    /// <summary>Waits until status gives this reason, and returns it with its figures.</summary>
    public JsonNode WaitForReason(string code) =>
        Wait.For(() => State, state => (string)state["reason"]["code"] == code, $"the reason {code}")["reason"];

    public void AssertRunning() => Assert.True(Process.IsRunning, $"The daemon has ended:\n{Process.Log}");

    /// <summary>Stops it as a service manager would, and checks that it ends cleanly.</summary>
    public void Stop()
    {
        AssertRunning();
        Process.Signal("TERM");
        Assert.Equal(0, Process.WaitForExit());
    }

    public void Dispose() => Process.Dispose();

    // A daemon that was killed leaves its file behind.
    private bool HasWrittenStatus() =>
        _node.ReadFile(StatusFile) is { } status
        && _node.ReadFile($"/proc/{JsonNode.Parse(status)["pid"]}/comm") != null;
}
