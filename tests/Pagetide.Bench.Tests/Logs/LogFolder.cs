using System.Text;
using Pagetide.Bench.Logs;

namespace Pagetide.Bench.Tests.Logs;

/// <summary>A temporary folder for input files, and the lines to fill them with.</summary>
internal sealed class LogFolder : IDisposable
{
    public const string WrfEnd = "d01 2030-05-01_13:00:00 wrf: SUCCESS COMPLETE WRF";

    public string Root { get; } = Directory.CreateTempSubdirectory("pagetide-logs-").FullName;

    public static string WrfStep(int domain, int modelSecond, double seconds) =>
        $"Timing for main: time {new DateTime(2030, 5, 1).AddSeconds(modelSecond):yyyy-MM-dd_HH:mm:ss} on " +
        $"domain {domain,3}: {seconds,10:0.00000} elapsed seconds";

    public static string WrfIo(string label, int domain, double seconds) =>
        $"Timing for {label} for domain {domain,8}: {seconds,10:0.00000} elapsed seconds";

    public static StepLog Parse(params string[] lines) => Parse(Encoding.UTF8.GetBytes(string.Join('\n', lines)));

    public static StepLog Parse(byte[] bytes)
    {
        using var folder = new LogFolder();
        return StepLog.Read(folder.Write("log", bytes));
    }

    public string Write(string name, params string[] lines) =>
        Write(name, Encoding.UTF8.GetBytes(string.Join('\n', lines) + "\n"));

    public string Write(string name, byte[] bytes)
    {
        string path = Path.Join(Root, name);
        Directory.CreateDirectory(Path.GetDirectoryName(path));
        File.WriteAllBytes(path, bytes);
        return path;
    }

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
