namespace Pagetide.Core.Jobs;

/// <summary>What a job is, by its cgroup's name: "slurm", "container", "unit", or "cgroup" for another limit.</summary>
internal static class JobKinds
{
    public const string Slurm = "slurm";
    public const string Container = "container";
    public const string Unit = "unit";
    public const string Cgroup = "cgroup";

    private const int ContainerIdLength = 64;
    private const int ShortIdLength = 12;

    /// <summary>Its limit is shared by the jobs below it.</summary>
    public static bool HoldsJobs(string group) => NameOf(group) is var name
        && Array.Exists(
            ["", "*.slice", "user@*.service", "slurm", "slurm_*", "*slurmstepd.scope", "uid_*", "kubepods", "burstable",
                "besteffort", "pod*-*-*-*-*", "docker", "libpod_parent"],
            glob => Glob.Matches(glob, name));

    /// <summary>Null where the name says nothing, and only a limit would make it a job.</summary>
    public static (string Kind, string Id)? Of(string group)
    {
        (string name, string parent) = (NameOf(group), NameOf(group[..Math.Max(0, group.LastIndexOf('/'))]));

        // docker-ID.scope, cri-containerd-ID.scope, or the id alone.
        string id = name.Split('.')[0].Split('-')[^1];
        return HoldsJobs(group) ? null
            : Glob.Matches("job_*", name) && Glob.Matches("uid_*", parent) ? (Slurm, name[4..])
            : Glob.Matches("*slurmstepd.scope", parent) && name != "system" ? (Slurm, name.Replace("job_", ""))
            : id.Length == ContainerIdLength && id.All(char.IsAsciiHexDigitLower) && !name.Contains("conmon")
                ? (Container, id[..ShortIdLength])
            : Glob.Matches("apptainer-*.scope", name) ? (Container, name[..^".scope".Length])
            : Glob.Matches("*.service", name) || Glob.Matches("*.scope", name) ? (Unit, name)
            : null;
    }

    // /slurm/uid_1000/job_7    /user.slice/user-1000.slice/session-3.scope
    public static long? UidIn(string group) => group.Split('/')
        .Select(name => Glob.Matches("uid_*", name) ? name[4..] : Glob.Matches("user-*.slice", name) ? name[5..^6] : "")
        .Select(digits => uint.TryParse(digits, out uint uid) ? uid : (long?)null)
        .FirstOrDefault(uid => uid is not null);

    private static string NameOf(string group) => group[(group.LastIndexOf('/') + 1)..];
}
