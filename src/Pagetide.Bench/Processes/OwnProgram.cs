using System.Diagnostics;

namespace Pagetide.Bench.Processes;

/// <summary>Starts pagetide-bench again in another role, which it directs through standard input and output.</summary>
internal static class OwnProgram
{
    private static string OwnPath => Path.GetFileName(Environment.ProcessPath) is "dotnet" or null
        ? Path.Join(AppContext.BaseDirectory, "pagetide-bench")
        : Environment.ProcessPath!;

    /// <param name="wrapper">A command prefix that execs its remaining arguments, or empty.</param>
    public static Process Start(IReadOnlyList<string> wrapper, params string[] arguments)
    {
        string[] command = [.. wrapper, OwnPath, .. arguments];
        return Process.Start(new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            Environment = { ["DOTNET_EnableDiagnostics"] = "0" },
        })!;
    }
}
