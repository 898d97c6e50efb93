namespace Pagetide.Bench;

/// <summary>
/// A failure that the user can act on. Its message names the cause and the fix, and is all that is printed.
/// </summary>
internal sealed class BenchException(string message, int exitCode = BenchException.Failed) : Exception(message)
{
    public const int Failed = 1;
    public const int BadUsage = 2;

    public int ExitCode { get; } = exitCode;

    public static BenchException Usage(string message) => new(message, BadUsage);
}
