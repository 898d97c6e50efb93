namespace Pagetide.Harness.Processes;

/// <summary>How a command ended, on this machine or in a guest.</summary>
public sealed record CommandResult(string CommandLine, int ExitCode, string Output, string Error)
{
    /// <summary>
    /// The standard output without its last newline. Throws, with all that was printed, on a failure.
    /// </summary>
    public string Check() => ExitCode == 0 ? Output.TrimEnd('\n') : throw new InvalidOperationException(ToString());

    public override string ToString() => $"Exit status {ExitCode} from: {CommandLine}\n{Output}{Error}";
}
