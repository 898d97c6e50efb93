namespace Pagetide.Linux.Host;

/// <summary><c>--confine</c>: keeps unbound workqueues, kswapd and kcompactd on pagetide's CPUs.</summary>
internal sealed class Confiner(StateDirectory state)
{
    private const string WorkqueueMask = "/sys/devices/virtual/workqueue/cpumask";
    private const string WorkqueueKey = "workqueues";

    private Dictionary<string, string>? _found;
    private CpuSet _confinedTo;

    public BootJournal Journal { get; } = new(state, "confined");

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

    /// <summary>Confines them to the CPUs, or for null lets them go. Returns what went wrong, or null.</summary>
    public string? Follow(CpuSet? cpus)
    {
        if (cpus is not CpuSet wanted)
        {
            return _found is null ? null : Restore();
        }

        // After a refused restore, only the journal knows how things were first found.
        Dictionary<string, string> found = _found ?? Journal.Read() ?? ReadMasks();
        if (!Journal.Exists && Journal.Write(found) is string problem)
        {
            return problem;
        }

        string? refused = wanted == _confinedTo ? null : Set(found, ToHexMask(wanted), _ => wanted);
        (_found, _confinedTo) = (found, refused is null ? wanted : default);
        return refused;
    }

    /// <summary>Undoes what this daemon changed, or one that crashed. Returns what was refused, or null.</summary>
    public string? Restore()
    {
        string? refused = (_found ?? Journal.Read()) is { } found
            ? Set(found, found.GetValueOrDefault(WorkqueueKey, ""), text =>
                CpuSet.TryParse(text, out CpuSet cpus) ? cpus : default)
            : null;
        (_found, _confinedTo) = (null, default);
        if (refused is null)
        {
            Journal.Delete();
        }

        return refused;
    }

    private static Dictionary<string, string> ReadMasks() =>
        new(ReclaimThread.FindAll().ToDictionary(thread => thread.Name, thread => thread.ReadMask().ToString()))
        {
            [WorkqueueKey] = KernelFile.ReadText(WorkqueueMask),
        };

    private static string? Set(Dictionary<string, string> found, string workqueueMask, Func<string, CpuSet> maskOf)
    {
        int errno = KernelFile.Write(WorkqueueMask, workqueueMask);
        string? refused = errno == 0 ? null : $"{WorkqueueMask}: {Errno.Describe(errno)}";
        foreach (ReclaimThread thread in ReclaimThread.FindAll())
        {
            if (found.TryGetValue(thread.Name, out string? mask) && !Affinity.TrySet(maskOf(mask), thread.Id))
            {
                refused ??= $"{thread.Name}: {Errno.Describe(Errno.Last)}";
            }
        }

        return refused;
    }
}
