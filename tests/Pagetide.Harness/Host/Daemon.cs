using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Text.Json.Nodes;
using Pagetide.Harness.Processes;

namespace Pagetide.Harness.Host;

/// <summary>The shipped <c>pagetide run</c> on this machine, kept to a sandbox.</summary>
public sealed class Daemon : IDisposable
{
    private readonly Process _process;
    private readonly string _statusPath;
    private readonly ConcurrentQueue<string> _log = [];

    /// <summary>Returns once it is ready.</summary>
    /// <param name="launcher">A command that becomes the daemon, such as <c>taskset</c>.</param>
    public Daemon(Sandbox sandbox, string[]? flags = null, string[]? launcher = null)
    {
        _statusPath = Path.Join(sandbox.StateDirectory, "status.json");

        // The machine's own configuration must not count, and its kswapd is not ours to move.
        string[] config = flags?.Contains("--config") == true ? [] : ["--config", "/dev/null"];
        string[] run = [Dist.Pagetide, "run", "--no-steer", .. sandbox.Flags, .. config, .. flags ?? []];
        _process = new Command("env", [.. launcher ?? [], .. run]).Start();
        _process.ErrorDataReceived += (_, line) => _log.Enqueue(line.Data ?? "");
        _process.BeginErrorReadLine();
        try
        {
            Await(status => (int?)status["pid"] == Id);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public int Id => _process.Id;

    public string[] Log => [.. _log.Where(line => line.Length > 0)];

    public JsonNode Status => _process.HasExited
        ? throw new InvalidOperationException(
            $"pagetide ended with status {_process.ExitCode}:\n{string.Join('\n', Log)}")
        : JsonNode.Parse(File.Exists(_statusPath) ? File.ReadAllText(_statusPath) : "{}")!;

    public static JsonNode Backend(JsonNode status, string name) =>
        status["backends"]!.AsArray().Single(backend => (string?)backend!["name"] == name)!;

    public JsonNode Await(Func<JsonNode, bool> accept, [CallerArgumentExpression(nameof(accept))] string what = "") =>
        Wait.For(() => Status, accept, what);

    public void AwaitLog(string part) =>
        Wait.For(() => string.Join('\n', Log), log => log.Contains(part, StringComparison.Ordinal), part);

    public List<T> ReadThreads<T>(Func<string, T> read) =>
        ThisMachine.ReadEach(Directory.GetDirectories($"/proc/{Id}/task"), read);

    public void Signal(string name) => Command.Run("bash", "-c", $"kill -{name} {Id}").Check();

    /// <summary>Returns the exit status.</summary>
    public int Stop(string signal = "TERM")
    {
        Signal(signal);
        Wait.Until(() => _process.WaitForExit(TimeSpan.FromSeconds(1)));

        // Only this form waits for the last of the log.
        _process.WaitForExit();
        return _process.ExitCode;
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }
}
