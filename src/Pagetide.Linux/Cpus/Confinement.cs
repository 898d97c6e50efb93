using System.Text;

namespace Pagetide.Linux.Cpus;

/// <summary>
/// The CPUs open to the kernel's own workers: unbound workqueues, kswapd and kcompactd. An instance is a record of
/// how they were found, which can be saved as text and put back by another process.
/// </summary>
internal sealed class Confinement
{
    private const string WorkqueueMask = "/sys/devices/virtual/workqueue/cpumask";
    private const string WorkqueueKey = "workqueues";
    private const string BootKey = "boot";

    private readonly Dictionary<string, string> _found;

    private Confinement(Dictionary<string, string> found) => _found = found;

    private static string BootId => KernelFile.ReadText("/proc/sys/kernel/random/boot_id");

    public static Confinement Record()
    {
        Dictionary<string, string> found = new()
        {
            [BootKey] = BootId,
            [WorkqueueKey] = KernelFile.ReadText(WorkqueueMask),
        };
        foreach ((string name, int thread) in ReclaimThreads())
        {
            found[name] = Affinity.Get(thread).ToString();
        }

        return new(found);
    }

    /// <summary>Null for a record from an earlier boot, which has nothing left to undo.</summary>
    public static Confinement? Parse(string text)
    {
        Dictionary<string, string> found = [];
        foreach (string line in text.Split('\n'))
        {
            if (line.Split(' ') is [string key, string value])
            {
                found[key] = value;
            }
        }

        return found.GetValueOrDefault(BootKey) == BootId ? new(found) : null;
    }

    // 00000001,0000000f
    public static string ToHexMask(in CpuSet cpus)
    {
        int[] members = cpus.ToArray();
        uint[] words = new uint[(members.LastOrDefault() / 32) + 1];
        foreach (int cpu in members)
        {
            words[^((cpu / 32) + 1)] |= 1U << cpu;
        }

        return string.Join(',', words.Select(word => word.ToString("x8")));
    }

    /// <summary>Returns what the kernel refused, or null.</summary>
    public string? Confine(CpuSet cpus) => Set(ToHexMask(cpus), _ => cpus);

    /// <inheritdoc cref="Confine"/>
    public string? Restore() => Set(_found.GetValueOrDefault(WorkqueueKey, ""), FoundCpusOf);

    public override string ToString() => string.Concat(_found.Select(entry => $"{entry.Key} {entry.Value}\n"));

    private static List<(string Name, int Thread)> ReclaimThreads()
    {
        List<(string, int)> threads = [];
        using DirectoryReader processes = DirectoryReader.Open("/proc");
        while (processes.TryReadNumber(out int process))
        {
            // Any process can take the name, but not the flag.
            if (ProcessStat.Read(process) is { IsKernelThread: true }
                && KernelFile.Read($"/proc/{process}/comm") is var name
                && (name.StartsWith("kswapd"u8) || name.StartsWith("kcompactd"u8)))
            {
                threads.Add((Encoding.UTF8.GetString(name).Trim(), process));
            }
        }

        return threads;
    }

    private CpuSet FoundCpusOf(string name) => CpuSet.TryParse(_found[name], out CpuSet cpus) ? cpus : default;

    private string? Set(string workqueueMask, Func<string, CpuSet> cpusOf)
    {
        int errno = KernelFile.Write(WorkqueueMask, workqueueMask);
        string? refused = errno == 0 ? null : $"{WorkqueueMask}: {Errno.Describe(errno)}";
        foreach ((string name, int thread) in ReclaimThreads())
        {
            if (_found.ContainsKey(name) && !Affinity.TrySet(cpusOf(name), thread))
            {
                refused ??= $"{name}: {Errno.Describe(Errno.Last)}";
            }
        }

        return refused;
    }
}
