namespace Pagetide.Core.Jobs;

/// <summary>Where one batch system puts its jobs' cgroups.</summary>
/// <param name="Holder">A glob for the last names in the path of the group that holds the jobs.</param>
/// <param name="Job">A glob for the name of a job's group.</param>
/// <param name="IdOf">The job's id, from that name.</param>
internal sealed record Layout(string Kind, string Holder, string Job, Func<string, string> IdOf)
{
    private readonly string[] _holder = Holder.Split('/');

    /// <summary>Its groups lie below a user's systemd, where any other user could imitate a layout.</summary>
    public bool IsInUserManager { get; init; }

    /// <summary>A job has the same id on all of its hosts.</summary>
    public bool HasOneIdEverywhere { get; init; } = true;

    /// <summary>A job's processes are told its name.</summary>
    public bool ShowsName { get; init; } = true;

    public bool IsHolder(ReadOnlySpan<string> names) =>
        names.Length >= _holder.Length && Matches(names[^_holder.Length..]);

    /// <summary>The groups on the way to the holder are shared too.</summary>
    public bool IsAboveJobs(string[] names) =>
        Enumerable.Range(1, Math.Min(names.Length, _holder.Length)).Any(count => Matches(names.AsSpan(^count..)));

    private bool Matches(ReadOnlySpan<string> names) =>
        names.ToArray().Zip(_holder).All(pair => Glob.Matches(pair.Second, pair.First));
}

/// <summary>The batch systems that pagetide knows.</summary>
internal static class Schedulers
{
    public const string Slurm = "slurm";

    /// <summary>A process with one of these is a job's own, and no longer its launcher.</summary>
    public static readonly string[] IdVariables =
        ["SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "FLUX_JOB_ID", "_CONDOR_SLOT"];

    public static readonly string[] NameVariables = ["SLURM_JOB_NAME", "PBS_JOBNAME", "LSB_JOBNAME", "APPTAINER_NAME"];

    public static readonly string[] UserVariables = ["SLURM_JOB_USER", "PBS_O_LOGNAME", "LSFUSER"];

    public static readonly string[] NodeCountVariables = ["SLURM_JOB_NUM_NODES", "PBS_NUM_NODES", "FLUX_JOB_NNODES"];

    private static readonly Layout[] Layouts =
    [
        // /slurm/uid_1000/job_7    /system.slice/slurmstepd.scope/job_7, or a SLUID from 26.05, in any slice
        new(Slurm, "uid_*", "job_*", name => name["job_".Length..]),
        new(Slurm, "*slurmstepd.scope", "*", name => name.Replace("job_", "")),

        // /pbs_jobs.service/jobid/7.server on v1, and /pbs_jobs.service/jobs/7 on v2
        new("pbs", "pbs_jobs.service/job*", "*", name => name),

        // /lsf/CLUSTER/job.7.PID.TIME
        new("lsf", "lsf/*", "job.*.*", name => name.Split('.')[1]),

        // /system.slice/htcondor/condor_var_lib_condor_execute_slot1_2@host, which does not hold the job's number
        new("htcondor", "htcondor", "*slot*", name =>
            name[name.LastIndexOf("slot", StringComparison.Ordinal)..].Split('@')[0])
        {
            HasOneIdEverywhere = false,
            ShowsName = false,
        },

        // /user.slice/user-990.slice/user@990.service/app.slice/imp-shell-RANK-ID.service, where 990 is Flux itself
        new("flux", "app.slice", "imp-shell-*.service", name => name[(name.LastIndexOf('-') + 1)..^".service".Length])
        {
            IsInUserManager = true,
            ShowsName = false,
        },
    ];

    private static readonly string?[] Kinds = [.. Layouts.Select(layout => layout.Kind)];

    public static bool IsOne(string? kind) => Kinds.Contains(kind);

    public static Layout? Of(string kind) => Array.Find(Layouts, layout => layout.Kind == kind);

    public static bool HoldsJobs(string group) => group.Split('/') is var names
        && (Array.Exists(Layouts, layout => layout.IsAboveJobs(names))

            // HTCondor may keep its jobs below its own unit.
            || names[^1] == "condor.service");

    /// <summary>Slurm keeps its own daemons in "system", beside the jobs.</summary>
    public static (string Kind, string Id)? JobOf(string group) =>
        group.Split('/') is [.. var above, var name and not "system"]
        && Array.Exists(above, JobKinds.IsUserManager) is var isUsers
        && Array.Find(
            Layouts, each => each.IsInUserManager == isUsers && each.IsHolder(above) && Glob.Matches(each.Job, name))
            is Layout layout
            ? (layout.Kind, layout.IdOf(name))
            : null;
}
