namespace Pagetide.Bench.Processes;

internal static class ProgramPath
{
    public static bool IsProgram(string path) =>
        File.Exists(path) && File.GetUnixFileMode(path).HasFlag(UnixFileMode.UserExecute);

    /// <summary>Looks beside this program, and then on PATH.</summary>
    public static string? Find(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':').Prepend(AppContext.BaseDirectory)
            .Where(Path.IsPathRooted).Select(directory => Path.Join(directory, name)).FirstOrDefault(IsProgram);
}
