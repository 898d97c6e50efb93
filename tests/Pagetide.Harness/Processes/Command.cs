using System.Diagnostics;

namespace Pagetide.Harness.Processes;

/// <summary>A program to run on this machine, with no shell between.</summary>
public sealed class Command(string program, params IEnumerable<string> arguments)
{
    /// <summary>Variables to set, or with a null value to remove.</summary>
    public Dictionary<string, string?> Environment { get; } = [];

    public string? WorkingDirectory { get; init; }

    public string Input { get; init; } = "";

    /// <summary>Only a guard against a hang, so it leaves room for a very busy machine.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromMinutes(5);

    public static CommandResult Run(string program, params IEnumerable<string> arguments) =>
        new Command(program, arguments).Run();

    public CommandResult Run()
    {
        using var process = Start();
        var output = process.StandardOutput.ReadToEndAsync();
        var error = process.StandardError.ReadToEndAsync();
        process.StandardInput.Write(Input);
        process.StandardInput.Close();
        if (!Task.WaitAll([process.WaitForExitAsync(), output, error], Timeout))
        {
            process.Kill(entireProcessTree: true);
            throw new TimeoutException($"After {Timeout}, this still runs or its output is still open: {this}");
        }

        return new CommandResult(ToString(), process.ExitCode, output.Result, error.Result);
    }

    /// <summary>Starts it with all three standard streams piped. The caller reads them, and ends the process.</summary>
    public Process Start()
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = WorkingDirectory,
        };
        foreach (var (name, value) in Environment)
        {
            start.Environment[name] = value;
        }

        return Process.Start(start) ?? throw new InvalidOperationException($"Cannot start {this}");
    }

    public override string ToString() => string.Join(' ', arguments.Prepend(program));
}
