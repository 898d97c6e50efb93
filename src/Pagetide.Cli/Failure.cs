namespace Pagetide.Cli;

/// <summary>Ends a command with one line that names the cause and the fix.</summary>
#pragma warning disable CA1710 // "throw Failure.Usage(...)" reads better without the suffix.
internal sealed class Failure(string message, int exitCode = Failure.Failed) : Exception(message)
{
    public const int Failed = 1;
    public const int BadUsage = 2;

    public int ExitCode => exitCode;

    public static Failure Usage(string message) => new(message, BadUsage);

    public static Failure BadValue(string value, string flag, string expected) =>
        Usage($"bad value '{value}' for {flag}. It must be {expected}.");
}
