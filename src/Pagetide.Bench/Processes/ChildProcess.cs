using System.Diagnostics;
using Pagetide.Core.Cpus;
using Pagetide.Core.Text;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Processes;

/// <summary>A program that runs on given CPUs, writes to a log file, and cannot outlive this process.</summary>
internal sealed class ChildProcess : IDisposable
{
    public const int SIGTERM = 15;

    // Ends the program if this process is killed. The shell forks a subshell that reads our pipe, then execs the
    // program. If the pipe closes before a line arrives, the subshell sends SIGTERM.
    private const string EndWithParentScript = """
        exec 3<&0
        ( { read -r _ <&3 || kill $$; } >/dev/null 2>&1 & )
        exec </dev/null 3<&- >"$0" 2>&1
        exec "$@"
        """;

    private static readonly TimeSpan StopTimeout = TimeSpan.FromSeconds(20);

    private readonly Process _process;
    private readonly string _name;
    private readonly string _logPath;

    /// <param name="wrapper">A command prefix that execs its remaining arguments.</param>
    public ChildProcess(
        IReadOnlyList<string> command, CpuSet cpus, string logPath, IReadOnlyList<string>? wrapper = null)
    {
        (_name, _logPath) = (command[0], logPath);
        using var affinity = new AffinityScope(cpus);
        string[] arguments = ["-c", EndWithParentScript, logPath, .. wrapper ?? [], .. command];
        _process = Process.Start(new ProcessStartInfo("/bin/sh", arguments) { RedirectStandardInput = true })!;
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

    /// <summary>The program's exit status, with the last lines of its log.</summary>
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

            if (!WaitForEnd(StopTimeout))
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
            // The subshell has already exited.
        }

        _process.Dispose();
    }
}
