using Pagetide.Linux.Native;

namespace Pagetide.Cli.Jobs;

/// <summary>One cgroup and its account.</summary>
internal sealed class WatchedJob
{
    /// <summary>A pod has a host name of its own, so its node's is handed to it.</summary>
    private static readonly string Host =
        Environment.GetEnvironmentVariable("PAGETIDE_HOST") ?? KernelFile.ReadText("/proc/sys/kernel/hostname");

    private static readonly string Boot = KernelFile.ReadText("/proc/sys/kernel/random/boot_id");

    private readonly JobCgroup _cgroup;
    private readonly TimeSpan _foundAt = Clock.Now;
    private readonly long? _inode;
    private bool _isIdentified;
    private bool _optsOut;
    private bool _wasRead;
    private (CpuSet Cpus, double? Seconds) _kswapd;

    /// <param name="earlier">What the daemon had recorded before a restart, by key.</param>
    /// <param name="startsNow">Only what happens from now on counts, as for one command in a shared cgroup.</param>
    public WatchedJob(
        JobCgroup cgroup, string group, string mode, Dictionary<string, JobRecord> earlier, bool startsNow = false)
    {
        (_cgroup, _inode) = (cgroup, cgroup.ReadInode());
        (string kind, string id) = JobKinds.Of(group) ?? (JobKinds.Cgroup, group);
        JobCounters now = startsNow || earlier.Count > 0 ? cgroup.Read() ?? default : default;
        JobRecord fresh = new()
        {
            Version = JobRecord.CurrentVersion,
            Key = $"{Boot}:{_inode}",
            Host = Host,
            Kind = kind,
            Id = id,
            Uid = JobKinds.UidIn(group) ?? (kind == JobKinds.Slurm ? JobOwner.ReadUidFromProlog(id) : null),
            Cgroup = group,
            Mode = mode,
            Running = true,
            StartedUnixSeconds = Math.Round(Clock.WallTime.TotalSeconds, 3),
            Reason = Reason.NameOf(ReasonCode.NoFileIo),
        };
        Account = earlier.Remove(fresh.Key, out JobRecord? known)
            ? new(known, now with { Hits = known.LimitHits, StalledSeconds = known.StalledSeconds }, _foundAt)
            : new(fresh, startsNow ? now : default, _foundAt);
    }

    public JobAccount Account { get; }

    /// <summary>It was there when the daemon started.</summary>
    public bool WasRunningBefore { get; init; }

    public CapRequests? CapRequests { get; init; }

    /// <summary>False if it was gone again by the first look.</summary>
    public bool HadCgroup => _inode is not null;

    /// <summary>False if another cgroup has taken its name, or none has it.</summary>
    public bool Exists => _cgroup.ReadInode() == _inode;

    /// <summary>Returns the record as it was, or null if the difference happened before the daemon started.</summary>
    public JobRecord? Read(Settings settings, KswapdTime kswapd, CpuSet onlineCpus)
    {
        (JobRecord before, JobCounters? counters) = (Account.Record, _cgroup.Read());
        bool isCatchingUp = WasRunningBefore && !_wasRead;
        _wasRead = true;

        // On all CPUs, kswapd's time may as well be on a spare one.
        (CpuSet cpus, var last) = (_cgroup.ReadCpus(), _kswapd);
        _kswapd = (cpus, cpus.IsEmpty || cpus == onlineCpus ? null : kswapd.SecondsOn(cpus));
        double? kswapdSeconds = _kswapd.Seconds - (cpus == last.Cpus ? last.Seconds : _kswapd.Seconds);
        bool ranUnwatched = isCatchingUp && counters?.Hits > (before.LimitHits ?? 0);
        string mode = ranUnwatched ? JobRecord.Mixed : settings.Mode;
        Account.Add(Exists ? counters : null, kswapdSeconds, mode, Clock.Now, Clock.WallTime.TotalSeconds);
        if (Clock.Now - _foundAt < RecordLimits.NamedWithin)
        {
            FindName();
        }

        if (!_isIdentified && Account.IsWorthRecording)
        {
            Identify();
        }

        if (_optsOut || new PathFilter([], settings.ExcludedCgroups).Excludes(Account.Record.Cgroup))
        {
            Account.Record = Account.Record with { Reason = Reason.NameOf(ReasonCode.Excluded) };
        }

        return isCatchingUp ? null : before;
    }

    public void FindName()
    {
        if (Account.Record is { Name: null } record && JobKinds.ContainerIdOf(record.Cgroup) is string id)
        {
            PodName? pod = JobKinds.IsInPod(record.Cgroup) ? ContainerNames.ReadPod(KernelRoot.Live, id) : null;
            Account.Record =
                record with { Pod = pod, Name = pod?.ToString() ?? ContainerNames.ReadFromDocker(KernelRoot.Live, id) };
        }
    }

    private void Identify()
    {
        JobRecord record = Account.Record;
        bool isSlurm = record.Kind == JobKinds.Slurm;
        if (JobOwner.Read(_cgroup, isSlurm) is not JobOwner owner)
        {
            return;
        }

        // A launcher may still have to change its user.
        _isIdentified = isSlurm || Clock.Now - _foundAt > RecordLimits.IdentifiedWithin;
        _optsOut |= owner.Environment.OptsOut;
        CapRequests?.Add(owner.Process, owner.Environment);
        double earlierSeconds = Math.Round(Math.Max(0, record.StartedUnixSeconds - owner.StartedUnixSeconds), 3);
        Account.Record = record with
        {
            // From Slurm 26.05 the cgroup's name need not be the job's id.
            Id = isSlurm && !record.Id.All(char.IsAsciiDigit) ? owner.Environment.SlurmJobId ?? record.Id : record.Id,
            Name = record.Name ?? (JobKinds.ContainerIdOf(record.Cgroup) is string id
                ? JobKinds.IsInPod(record.Cgroup) ? null : ContainerNames.ParseConmon(owner.ConmonCommandLine, id)
                : record.Kind is JobKinds.Slurm or JobKinds.Container ? owner.Environment.JobName : null),
            User = isSlurm ? owner.Environment.UserName : null,
            Uid = JobKinds.UidIn(record.Cgroup) ?? (record.Uid > 0 ? record.Uid : owner.Uid),
            StartedUnixSeconds = record.StartedUnixSeconds - (WasRunningBefore ? earlierSeconds : 0),
            Seconds = record.Seconds + (WasRunningBefore ? earlierSeconds : 0),
        };
    }
}
