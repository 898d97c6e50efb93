namespace Pagetide.Core.Cpus;

/// <summary>Where pagetide runs, and whether those CPUs are free of jobs.</summary>
internal readonly record struct Placement(CpuSet Cpus, bool IsSpare);

/// <summary>
/// Finds the CPUs that jobs are not using. Each preference narrows the choice only if it leaves something.
/// </summary>
internal sealed class CpuChooser
{
    private const double ShareWorthMoving = 0.1;

    private readonly Dictionary<int, CpuLoad> _loads = [];
    private int _sharedCpu = -1;

    /// <summary>Online, and open to this process.</summary>
    public CpuSet Allowed { get; set; }

    /// <summary>Set aside for jobs by isolcpus, nohz_full or an isolated partition.</summary>
    public CpuSet Isolated { get; set; }

    /// <summary>In the cpuset of a running job.</summary>
    public CpuSet Allocated { get; set; }

    /// <summary>The first hardware thread of each CPU's core.</summary>
    public Dictionary<int, int> Cores { get; } = [];

    public CpuLoad LoadOf(int cpu) => _loads.TryGetValue(cpu, out CpuLoad? load) ? load : _loads[cpu] = new();

    public Placement Choose()
    {
        CpuSet jobs = default;
        CpuSet jobCores = default;
        CpuSet formerJobs = default;
        CpuSet idle = default;
        foreach ((int cpu, CpuLoad load) in _loads)
        {
            if (load.RunsJob)
            {
                jobs.Add(cpu);
                jobCores.Add(Cores.GetValueOrDefault(cpu, cpu));
            }
            else if (load.RanJobLately)
            {
                formerJobs.Add(cpu);
            }
            else if (load.IsMostlyIdle)
            {
                idle.Add(cpu);
            }
        }

        CpuSet housekeeping = (Allowed - Isolated).OrIfEmpty(Allowed);
        CpuSet spare = housekeeping - jobs;
        if (spare.IsEmpty)
        {
            return new(WhereIoRuns(housekeeping), IsSpare: false);
        }

        spare = (spare - Allocated).OrIfEmpty(spare);
        spare = (spare - formerJobs).OrIfEmpty(spare);
        spare = (spare - ThreadsOf(jobCores, spare)).OrIfEmpty(spare);
        return new((spare & idle).OrIfEmpty(spare), IsSpare: true);
    }

    /// <summary>The pace for work that is not urgent.</summary>
    public Pace PaceOn(in Placement placement)
    {
        if (!placement.IsSpare)
        {
            return Pace.Gentle;
        }

        CpuSet cpus = placement.Cpus;
        for (int cpu = cpus.After(-1); cpu >= 0; cpu = cpus.After(cpu))
        {
            if (!LoadOf(cpu).IsSaturated)
            {
                return Pace.Easy;
            }
        }

        return Pace.Firm;
    }

    private CpuSet ThreadsOf(in CpuSet cores, in CpuSet among)
    {
        CpuSet threads = default;
        for (int cpu = among.After(-1); cpu >= 0; cpu = among.After(cpu))
        {
            if (cores.Contains(Cores.GetValueOrDefault(cpu, cpu)))
            {
                threads.Add(cpu);
            }
        }

        return threads;
    }

    // With a job on every CPU, the one that does the I/O is late already. And it may hold only a reader that
    // computes, as tar or gzip do, which looks like a job: any other choice would then disturb the real one.
    private CpuSet WhereIoRuns(in CpuSet among)
    {
        int busiest = among.After(-1);
        for (int cpu = busiest; cpu >= 0; cpu = among.After(cpu))
        {
            if (LoadOf(cpu).SystemShare > LoadOf(busiest).SystemShare)
            {
                busiest = cpu;
            }
        }

        if (!among.Contains(_sharedCpu)
            || LoadOf(busiest).SystemShare - LoadOf(_sharedCpu).SystemShare > ShareWorthMoving)
        {
            _sharedCpu = busiest;
        }

        return _sharedCpu < 0 ? among : CpuSet.Of(_sharedCpu);
    }
}
