namespace Pagetide.Linux.Jobs;

/// <summary>Who runs a job, as one of its processes shows.</summary>
internal sealed record JobOwner(long Uid, ProcessEnvironment Environment, double StartedUnixSeconds)
{
    private const int MaxProcesses = 4;
    private const int MaxStuckThreads = 16;

    private static int _stuckThreads;

    public int Process { get; init; }

    public int Parent { get; init; }

    /// <summary>Of its parent, if that is Podman's monitor.</summary>
    public string ConmonCommandLine { get; init; } = "";

    /// <summary>Null while it has no process. Slurm starts a task as root, so there only the job's own count.</summary>
    public static JobOwner? Read(JobCgroup group, bool isSlurm) => group.ReadProcesses().Take(MaxProcesses)
        .Select(Read)
        .FirstOrDefault(owner => owner is not null && (!isSlurm || owner.Environment.SlurmJobId is not null));

    /// <summary>What the prolog has noted, for a job that was too short to be seen.</summary>
    public static long? ReadUidFromProlog(string jobId) => KernelFile.ReadNumber($"/run/pagetide-slurm/{jobId}");

    // A process that waits for a dead server can hold up a read of its files, so that is left to a thread of its own.
    public static JobOwner? Read(int process)
    {
        JobOwner? owner = null;
        if (Interlocked.Increment(ref _stuckThreads) > MaxStuckThreads)
        {
            Interlocked.Decrement(ref _stuckThreads);
            return null;
        }

        Thread thread = new(() =>
        {
            ProcessEnvironment environment = ProcessEnvironment.Read(process);
            long? uid = Fields.After("Uid:"u8, KernelFile.Read(ProcPath.Of(process, "status"u8))).NextNumber();
            ProcessStat? stat = ProcessStat.Read(process);
            double? startedSeconds = stat?.StartTicks * CpuLoad.TickMilliseconds / 1000.0;
            owner = (uid, (Clock.WallTime - Clock.Now).TotalSeconds + startedSeconds) is (long user, double started)
                ? new(user, environment, started)
                {
                    Process = process,
                    Parent = stat?.Parent ?? 0,
                    ConmonCommandLine = KernelFile.ReadText($"/proc/{stat?.Parent}/comm") == "conmon"
                        ? KernelFile.ReadText($"/proc/{stat?.Parent}/cmdline")
                        : "",
                }
                : null;
            Interlocked.Decrement(ref _stuckThreads);
        })
        {
            IsBackground = true,
        };
        thread.Start();
        return thread.Join(ScanSchedule.StuckAfter) ? owner : null;
    }
}
