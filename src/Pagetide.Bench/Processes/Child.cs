using System.Diagnostics;
using Pagetide.Core.Cpus;
using Pagetide.Core.Text;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Processes;

/// <summary>A program that runs on given CPUs, writes to a log file, and cannot outlive this process.</summary>
internal sealed class Child : IDisposable
{
    public const int SIGTERM = 15;

    // The shell becomes the program. It leaves behind a watcher of the pipe from this process, which sends SIGTERM
    // if the pipe closes without a line, as it does when this process is killed.
    private const string Tether = """
        exec 3<&0
        ( { read -r _ <&3 || kill $$; } >/dev/null 2>&1 & )
        exec </dev/null 3<&- >"$0" 2>&1
        exec "$@"
        """;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);

    private readonly Process _process;
    private readonly string _name;
    private readonly string _logPath;

    public Child(IReadOnlyList<string> command, CpuSet cpus, string logPath)
    {
        (_name, _logPath) = (command[0], logPath);
        using var pin = new Pin(cpus);
        _process = Process.Start(
            new ProcessStartInfo("/bin/sh", ["-c", Tether, logPath, .. command]) { RedirectStandardInput = true })!;
    }

    public int Id => _process.Id;

    public bool HasEnded => _process.HasExited;

    public bool WaitForEnd(TimeSpan timeout) => _process.WaitForExit(timeout);

    /// <summary>Waits for the end, and throws unless it was a success.</summary>
    public void RequireSuccess()
    {
        _process.WaitForExit();
        if (_process.ExitCode != 0)
        {
            throw Failure();
        }
    }

    /// <summary>How the program ended, with its last words.</summary>
    public BenchException Failure()
    {
        var lastLines = File.Exists(_logPath) ? File.ReadLines(_logPath).TakeLast(5) : [];
        return new(string.Join("\n  ", [
            $"{SafeText.Escape(_name)} ended with status {_process.ExitCode}.",
            .. lastLines.Select(line => SafeText.Escape(line, 400)),
        ]));
    }

    public void Dispose()
    {
        if (!HasEnded)
        {
            foreach (int pid in ProcessTree.Of(Id))
            {
                _ = Libc.kill(pid, SIGTERM);
            }

            if (!WaitForEnd(Patience))
            {
                _process.Kill(entireProcessTree: true);
            }
        }

        try
        {
            _process.StandardInput.WriteLine();
            _process.StandardInput.Close();
        }
        catch (IOException)
        {
            // The watcher has gone already.
        }

        _process.Dispose();
    }
}
