namespace Pagetide.Linux.Cpus;

/// <summary>Tells a <see cref="CpuChooser"/> what the kernel knows of the CPUs.</summary>
internal sealed class CpuFiles(KernelRoot root, CpuChooser chooser)
{
    private readonly string _statPath = root.PathOf("proc/stat");
    private readonly string _onlinePath = root.Cpus + "/online";
    private readonly string[] _isolationPaths =
        [root.Cpus + "/isolated", root.Cpus + "/nohz_full", root.PathOf("sys/fs/cgroup/cpuset.cpus.isolated")];

    private Counter _ownUserTicks;
    private Counter _ownMilliseconds;

    /// <summary>A file that is missing, or says "(null)", lists no CPU.</summary>
    public static CpuSet ReadList(string path) =>
        CpuSet.TryParse(KernelFile.Read(path), out CpuSet cpus) ? cpus : default;

    // cpu3 8210 4 1730 90211 52 0 9 0 0 0
    public static bool TryParseTimes(
        ReadOnlySpan<byte> line, out int cpu, out (long User, long System, long Idle) ticks)
    {
        Fields fields = new(line);
        ReadOnlySpan<byte> name = fields.Next();
        long? user = fields.NextNumber() + fields.NextNumber();
        long? system = fields.NextNumber();
        long? idle = fields.NextNumber() + fields.NextNumber();
        system += fields.NextNumber() + fields.NextNumber();
        (cpu, ticks) = (0, (user ?? 0, system ?? 0, idle ?? 0));
        return name.StartsWith("cpu"u8) && int.TryParse(name[3..], out cpu) && cpu is >= 0 and < CpuSet.Capacity
            && user is not null && system is not null && idle is not null;
    }

    public void ReadLayout(in CpuSet permitted)
    {
        CpuSet online = ReadList(_onlinePath).OrIfEmpty(Affinity.Get());
        chooser.Online = online;
        chooser.Allowed = (online & permitted).OrIfEmpty(online);
        chooser.Isolated = default;
        foreach (string path in _isolationPaths)
        {
            chooser.Isolated |= ReadList(path);
        }

        for (int cpu = online.After(-1); cpu >= 0; cpu = online.After(cpu))
        {
            if (!chooser.Cores.ContainsKey(cpu))
            {
                CpuSet siblings = ReadList($"{root.Cpus}/cpu{cpu}/topology/thread_siblings_list");
                chooser.Cores[cpu] = siblings.OrIfEmpty(CpuSet.Of(cpu)).After(-1);
            }
        }
    }

    /// <param name="own">Where the daemon has been running.</param>
    public void ReadLoad(in CpuSet own)
    {
        Environment.ProcessCpuUsage usage = Environment.CpuUsage;
        double ownTicks = _ownUserTicks.Rise((long)usage.UserTime.TotalMilliseconds / CpuLoad.TickMilliseconds);
        double busyTicks = _ownMilliseconds.Rise((long)usage.TotalTime.TotalMilliseconds);
        busyTicks /= CpuLoad.TickMilliseconds;
        using LineReader lines = LineReader.Open(_statPath);
        while (lines.TryRead(out ReadOnlySpan<byte> line) && line.StartsWith("cpu"u8))
        {
            if (TryParseTimes(line, out int cpu, out var ticks))
            {
                double part = own.Contains(cpu) ? 1.0 / own.Count : 0;
                chooser.LoadOf(cpu).Add(ticks.User, ticks.System, ticks.Idle, part * ownTicks, part * busyTicks);
            }
        }
    }
}
