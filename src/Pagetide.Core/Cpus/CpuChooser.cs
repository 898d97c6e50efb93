namespace Pagetide.Core.Cpus;

/// <summary>Where pagetide runs, and whether those CPUs are free of jobs.</summary>
internal readonly record struct Placement(CpuSet Cpus, bool IsSpare)
{
    /// <summary>The CPUs that are best for work which must not disturb a job, whether idle or not.</summary>
    public CpuSet Preferred { get; init; }

    /// <summary>Every housekeeping CPU that runs no job just now.</summary>
    public CpuSet JobFree { get; init; }

    /// <summary>Online, and not isolated.</summary>
    public CpuSet Housekeeping { get; init; }
}

/// <summary>The processes that do I/O and spend more time in the kernel than computing.</summary>
/// <param name="Cpus">Where they hardly compute at all, so that any computing there is a job's.</param>
/// <param name="UserShares">For each of their CPUs, the share of its time that they spend in user mode.</param>
/// <param name="IoShares">For each CPU, the share of its time that users of files spend in the kernel.</param>
internal sealed record DataMovers(
    CpuSet Cpus, IReadOnlyDictionary<int, double> UserShares, Dictionary<int, double> IoShares)
{
    public static DataMovers None { get; } = new(default, new Dictionary<int, double>(), []);
}

/// <summary>What kswapd would have to compete with on the spare CPUs.</summary>
internal enum SpareLoad
{
    /// <summary>They have idle time.</summary>
    Fit,

    /// <summary>The I/O is done on them, and so waits for its own reclaim.</summary>
    Io,

    /// <summary>They are full, and it is not known who does the I/O.</summary>
    Unknown,

    /// <summary>They are full, and I/O on other CPUs would outrun kswapd there.</summary>
    Crowded,
}

internal readonly record struct CpuChoice(Placement Placement, Pace UnhurriedPace, SpareLoad SpareLoad);

/// <summary>
/// Finds the CPUs that jobs are not using. Each preference narrows the choice only if it leaves something.
/// </summary>
internal sealed class CpuChooser
{
    private const double ShareWorthMoving = 0.1;

    /// <summary>A job that shares a CPU with a reader or two still has more user time there than this.</summary>
    private const double MinJobShare = 0.3;

    /// <summary>A job that keeps a log beside a reader does less than this share of the I/O.</summary>
    private const double MinorIoShare = 0.2;

    private readonly Dictionary<int, CpuLoad> _loads = [];
    private int _sharedCpu = -1;

    public CpuSet Online { get; set; }

    /// <summary>Online, and open to this process.</summary>
    public CpuSet Allowed { get; set; }

    /// <summary>Set aside for jobs by isolcpus, nohz_full or an isolated partition.</summary>
    public CpuSet Isolated { get; set; }

    /// <summary>In the cpuset of a running job.</summary>
    public CpuSet Allocated { get; set; }

    /// <summary>Kept by the kubelet for the system's daemons.</summary>
    public CpuSet Reserved { get; set; }

    public DataMovers Movers { get; set; } = DataMovers.None;

    /// <summary>The first hardware thread of each CPU's core.</summary>
    public Dictionary<int, int> Cores { get; } = [];

    public CpuLoad LoadOf(int cpu) => _loads.TryGetValue(cpu, out CpuLoad? load) ? load : _loads[cpu] = new();

    /// <param name="isFixed">The user has named pagetide's CPUs, and they are all that is allowed.</param>
    /// <param name="isUrgent">Headroom is running out, so the spare CPUs that are busy are wanted too.</param>
    public CpuChoice Choose(bool isFixed, bool isUrgent)
    {
        Placement placement = Choose();
        placement = isFixed ? placement with { Cpus = Allowed }
            : isUrgent && placement.IsSpare ? placement with { Cpus = placement.Preferred }
            : placement;
        return new(placement, PaceOn(placement), LoadOn(placement));
    }

    public Placement Choose()
    {
        CpuSet jobs = default;
        CpuSet jobCores = default;
        CpuSet formerJobs = default;
        CpuSet newcomers = default;
        CpuSet idle = default;
        CpuSet moversOnly = default;
        foreach ((int cpu, CpuLoad load) in _loads)
        {
            if (load.RunsJob)
            {
                jobs.Add(cpu);
                jobCores.Add(Cores.GetValueOrDefault(cpu, cpu));
                if (Movers.UserShares.TryGetValue(cpu, out double share) && load.UserShare - share < MinJobShare)
                {
                    moversOnly.Add(cpu);
                }
            }
            else if (load.HasNewcomer)
            {
                newcomers.Add(cpu);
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
        CpuSet jobFree = (housekeeping - jobs).OrIfEmpty(housekeeping & moversOnly);
        if (jobFree.IsEmpty)
        {
            return new(ShareWithJob((housekeeping - Allocated).OrIfEmpty(housekeeping)), IsSpare: false);
        }

        CpuSet spare = (jobFree - Allocated).OrIfEmpty(jobFree);
        spare = (spare & Reserved).OrIfEmpty(spare);
        spare = (spare - newcomers).OrIfEmpty(spare);
        spare = (spare - formerJobs).OrIfEmpty(spare);
        spare = (spare - ThreadsOf(jobCores, spare)).OrIfEmpty(spare);
        return new((spare & idle).OrIfEmpty(spare), IsSpare: true)
        {
            Preferred = spare,
            JobFree = jobFree,
            Housekeeping = Online.OrIfEmpty(Allowed) - Isolated,
        };
    }

    /// <summary>The pace for work that is not urgent.</summary>
    public Pace PaceOn(in Placement placement) =>
        !placement.IsSpare ? Pace.Throttled : AreSaturated(placement.Cpus) ? Pace.Crowded : Pace.Normal;

    public SpareLoad LoadOn(in Placement placement)
    {
        (double all, double elsewhere) = (0, 0);
        foreach ((int cpu, double share) in Movers.IoShares)
        {
            (all, elsewhere) = (all + share, elsewhere + (placement.Preferred.Contains(cpu) ? 0 : share));
        }

        bool isIoHere = placement.Preferred == placement.Housekeeping || (all > 0 && elsewhere <= MinorIoShare * all);
        return isIoHere ? SpareLoad.Io
            : !AreSaturated(placement.Preferred) ? SpareLoad.Fit
            : all == 0 ? SpareLoad.Unknown
            : SpareLoad.Crowded;
    }

    private bool AreSaturated(in CpuSet cpus)
    {
        for (int cpu = cpus.After(-1); cpu >= 0; cpu = cpus.After(cpu))
        {
            if (!LoadOf(cpu).IsSaturated)
            {
                return false;
            }
        }

        return true;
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

    // A rank beside a reader is late already, and the others have time while they wait for it. But a reader that
    // computes, as gzip does, looks like a job even when it is alone, and leaving its CPU would disturb the real one.
    private CpuSet ShareWithJob(in CpuSet among)
    {
        int ioCpu = among.After(-1);
        for (int cpu = ioCpu; cpu >= 0; cpu = among.After(cpu))
        {
            if (LoadOf(cpu).SystemShare > LoadOf(ioCpu).SystemShare)
            {
                ioCpu = cpu;
            }
        }

        if (Movers.Cpus.Contains(ioCpu) && LoadOf(ioCpu).RunsSteadyJob)
        {
            CpuSet waiting = (among - Movers.Cpus).OrIfEmpty(CpuSet.Of(ioCpu));
            _sharedCpu = waiting.Contains(_sharedCpu) ? _sharedCpu : waiting.After(-1);
        }
        else if (!among.Contains(_sharedCpu)
            || LoadOf(ioCpu).SystemShare - LoadOf(_sharedCpu).SystemShare > ShareWorthMoving)
        {
            _sharedCpu = ioCpu;
        }

        return _sharedCpu < 0 ? among : CpuSet.Of(_sharedCpu);
    }
}
