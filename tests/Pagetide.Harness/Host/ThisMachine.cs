using System.Globalization;
using System.Text.RegularExpressions;

namespace Pagetide.Harness.Host;

/// <summary>What the running kernel says, read without any of pagetide's own code.</summary>
public static class ThisMachine
{
    public static long MemoryBytes { get; } = Number("/proc/meminfo", "MemTotal:") * 1024;

    public static bool CanReclaimNodes { get; } =
        Environment.IsPrivilegedProcess && File.Exists("/sys/devices/system/node/node0/reclaim");

    /// <summary>The lowest and the highest CPU that this process may use.</summary>
    public static (string First, string Last) Cpus
    {
        get
        {
            string[] ends = CpusOf("/proc/self").Split(',', '-');
            return (ends[0], ends[^1]);
        }
    }

    public static long VmStatBytes(string counter) => Number("/proc/vmstat", counter) * Environment.SystemPageSize;

    /// <summary>The number after a key at the start of a line.</summary>
    public static long Number(string path, string key) => long.Parse(Word(path, key), CultureInfo.InvariantCulture);

    public static string CpusOf(string taskDirectory) => Word(taskDirectory + "/status", "Cpus_allowed_list:");

    /// <summary>Reads something of each directory, passing over the processes or threads that end meanwhile.</summary>
    public static List<T> ReadEach<T>(IEnumerable<string> taskDirectories, Func<string, T> read)
    {
        List<T> readings = [];
        foreach (string directory in taskDirectories)
        {
            try
            {
                readings.Add(read(directory));
            }
            catch (IOException) when (!Directory.Exists(directory))
            {
                // It has ended.
            }
        }

        return readings;
    }

    private static string Word(string path, string key) =>
        Regex.Match(File.ReadAllText(path), $@"(?m)^{key}\s+(\S+)").Groups[1].Value;
}
