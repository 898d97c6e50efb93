using System.Diagnostics;

namespace Pagetide.Bench.Processes;

/// <summary>pagetide-bench again, in another role. It answers lines with lines, and ends with its input.</summary>
internal sealed class OwnProgram : IDisposable
{
    private readonly Process _process;
    private readonly Func<int, BenchException> _onEnded;

    /// <param name="wrapper">A command prefix that execs its remaining arguments, or empty.</param>
    /// <param name="onEnded">Makes the failure to throw if it has ended early, from its exit status.</param>
    public OwnProgram(IReadOnlyList<string> wrapper, string[] arguments, Func<int, BenchException> onEnded)
    {
        string[] command = [.. wrapper, OwnPath, .. arguments];
        _onEnded = onEnded;
        _process = Process.Start(new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            Environment = { ["DOTNET_EnableDiagnostics"] = "0" },
        })!;
    }

    public int Id => _process.Id;

    private static string OwnPath => Path.GetFileName(Environment.ProcessPath) is "dotnet" or null
        ? Path.Join(AppContext.BaseDirectory, "pagetide-bench")
        : Environment.ProcessPath!;

    public void Send(string line)
    {
        try
        {
            _process.StandardInput.WriteLine(line);
        }
        catch (IOException)
        {
            throw Ended();
        }
    }

    /// <summary>Sends a line, and waits for the answer.</summary>
    public string Ask(string line, CancellationToken cancel = default)
    {
        Send(line);

        // An asynchronous read wakes more threads, so it is kept for the long waits between measurements.
        string? answer = cancel.CanBeCanceled
            ? _process.StandardOutput.ReadLineAsync(CancellationToken.None).AsTask().WaitAsync(cancel).GetAwaiter()
                .GetResult()
            : _process.StandardOutput.ReadLine();
        return answer ?? throw Ended();
    }

    public void Dispose()
    {
        try
        {
            _process.StandardInput.Close();
        }
        catch (IOException)
        {
            // It has ended already.
        }

        if (!_process.WaitForExit(TimeSpan.FromSeconds(30)))
        {
            _process.Kill(entireProcessTree: true);
        }

        _process.Dispose();
    }

    private BenchException Ended()
    {
        _process.WaitForExit();
        return _onEnded(_process.ExitCode);
    }
}
