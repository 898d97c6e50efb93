using System.Text.Json.Nodes;
using static Pagetide.SystemTests.Cluster.ClusterNode;

namespace Pagetide.SystemTests.Cluster;

/// <summary>A site's trial, under real Slurm.</summary>
[Collection<OnClusterNode>]
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class TrialTests(ClusterNode node, ITestOutputHelper output) : IDisposable
{
    private const int JobsInARun = 6;
    private const string JobName = "<b>$(id) \"x\"";

    private readonly string _folder = Directory.CreateTempSubdirectory("pagetide-trial-").FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public void Compare_reports_a_gain_in_seconds_and_none_where_only_hits_fall()
    {
        // Each job ends by printing the kernel's count. The pace leaves room for a daemon whose CPU is emulated.
        node.Guest.Write("/home/alice/job", """
            start=$(date +%s%3N)
            truncate -s 256M /home/alice/input
            pv -qCL 60M /home/alice/input >/dev/null
            rm /home/alice/input
            group=$(cut -d: -f3 /proc/self/cgroup)
            hits=$(sed -n 's/^max //p' "/sys/fs/cgroup${group%/step_*}/memory.events")
            sleep $((hits * $1))e-3
            echo $SLURM_JOB_ID $hits $(($(date +%s%3N) - start))
            """);
        var (paced, pacedActing) = (Run("a", "dry-run = true", 0), Run("b", "", 0));

        // An emulated CPU is too uneven to show a real gain, so these jobs pay for each hit themselves.
        var (paying, payingActing) = (Run("c", "dry-run = true", 5), Run("d", "", 5));

        var (idle, gain) = (Compare(paced.File, pacedActing.File), Compare(paying.File, payingActing.File));
        string hitsChange =
            (string)idle["harms"].AsArray().Single(harm => (string)harm["name"] == "limit_hits")["change"];
        Assert.Equal(("no_gain", "less", "gain"), ((string)idle["verdict"], hitsChange, (string)gain["verdict"]));
        double savedSeconds = paying.Seconds - payingActing.Seconds;
        Assert.InRange((double)gain["saved"]["seconds"], savedSeconds * 0.9, savedSeconds * 1.1);
        Assert.Contains("likely has the problem", node.Guest.Check("pagetide doctor | grep limits"));
    }

    [Fact]
    public void The_epilog_adds_the_summary_to_the_jobs_output_with_the_owners_rights()
    {
        node.Restart();
        var job = node.Guest.Check(AsAlice("sbatch --parsable --wait --chdir /home/alice --wrap 'echo ran'"));
        string log = $"/home/alice/slurm-{job}.out";
        string epilog = $"env -i SLURM_JOB_ID={job} SLURM_JOB_UID=$(id -u alice) SLURM_JOB_GID=$(id -g alice) "
            + "/usr/share/pagetide/slurm/summary";

        Assert.Matches($"^ran\npagetide: job {job} on guest: file I/O .*$", node.Guest.Check($"{epilog}; cat {log}"));
        Assert.Equal("", node.Guest.Check($": >/run/roots; ln -sf /run/roots {log}; {epilog}; cat /run/roots"));
        node.WaitForIdleNode();
    }

    [Fact]
    public void The_summary_of_exec_outlives_the_end_of_a_step()
    {
        node.Restart();

        string lines =
            node.Guest.Check(AsAlice("srun pagetide exec --summary -- sh -c \"exit 3\" 2>&1 || echo status $?"));

        Assert.Matches("(?s)pagetide: file I/O .*status 3", lines);
        node.WaitForIdleNode();
    }

    [Fact]
    public void The_epilog_of_an_arrays_last_task_writes_to_that_tasks_own_output()
    {
        node.Restart();
        var job =
            node.Guest.Check(AsAlice("sbatch --parsable --wait --array 1-2 --chdir /home/alice --wrap 'sleep 1'"));

        node.Guest.Check($"env -i SLURM_JOB_ID={job} SLURM_JOB_UID=$(id -u alice) SLURM_JOB_GID=$(id -g alice) "
            + "/usr/share/pagetide/slurm/summary");

        Assert.Equal($"slurm-{job}_2.out", node.Guest.Check($"cd /home/alice; grep -l pagetide slurm-{job}_*"));
        node.WaitForIdleNode();
    }

    private JsonNode Compare(string control, string trial)
    {
        output.WriteLine(Command.Run(Dist.Bench, "compare", control, trial).Check());
        return JsonNode.Parse(Command.Run(Dist.Bench, "compare", "--json", control, trial).Check());
    }

    /// <summary>Returns the file with its records, once they agree with the kernel, and its jobs' own times.</summary>
    private (string File, double Seconds) Run(string name, string configuration, int millisecondsPerHit)
    {
        node.Restart(configuration);
        string[][] counted = [.. Enumerable.Range(0, JobsInARun).Select(_ =>
            node.Guest.Check(AsAlice($"srun --mem 128M -J '{JobName}' bash -eu /home/alice/job {millisecondsPerHit}"))
                .Split(' '))];
        node.WaitForIdleNode();
        string list = node.Guest.Check(AsAlice("pagetide jobs --json --since $(cut -d. -f1 /run/restarted-at)"));

        var jobs = JsonNode.Parse(list)["jobs"].AsArray().ToDictionary(job => (string)job["id"]);
        foreach (string[] pair in counted)
        {
            var (job, hits) = (jobs[pair[0]], long.Parse(pair[1]));
            Assert.Equal(
                ("alice", JobName, 128 * MiB), ((string)job["user"], (string)job["name"], (long)job["limit_bytes"]));
            Assert.InRange((long)job["limit_hits"], hits * 0.95, (hits * 1.05) + 10);
            Assert.InRange((long)job["io_bytes"], 240 * MiB, 290 * MiB);
        }

        File.WriteAllText(Path.Join(_folder, name), list);
        return (Path.Join(_folder, name), counted.Sum(job => long.Parse(job[2])) / 1e3);
    }
}
