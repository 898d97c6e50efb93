using System.Text.Json.Nodes;
using static Pagetide.SystemTests.Cluster.ClusterNode;

namespace Pagetide.SystemTests.Cluster;

/// <summary>A site's trial, under real Slurm.</summary>
[Collection<OnClusterNode>]
[Trait(Part.Name, Part.OneGuest)]
public sealed class TrialTests(ClusterNode node, ITestOutputHelper output) : IDisposable
{
    private const int JobsInARun = 6;
    private const string JobName = "<b>$(id) \"x\"";

    private readonly string _folder = Directory.CreateTempSubdirectory("pagetide-trial-").FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public void Compare_finds_the_gain_over_a_dry_run_and_none_between_two()
    {
        // Each job ends by printing the kernel's count. The pace leaves room for a daemon whose CPU is emulated.
        node.Guest.Write("/home/alice/job", """
            truncate -s 256M /home/alice/input
            pv -qCL 60M /home/alice/input >/dev/null
            rm /home/alice/input
            group=$(cut -d: -f3 /proc/self/cgroup)
            echo $SLURM_JOB_ID $(sed -n 's/^max //p' "/sys/fs/cgroup${group%/step_*}/memory.events")
            """);
        string[] runs = [Run("a", "dry-run = true"), Run("b", "dry-run = true"), Run("c", "")];

        var (alike, acting) = (Compare(runs[0], runs[1]), Compare(runs[0], runs[2]));

        static string HitsChange(JsonNode trial) =>
            (string)trial["harms"].AsArray().Single(harm => (string)harm["name"] == "limit_hits")["change"];
        Assert.Equal(("no_gain", "no_difference"), ((string)alike["verdict"], HitsChange(alike)));
        Assert.Equal(("gain", "less"), ((string)acting["verdict"], HitsChange(acting)));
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

    private JsonNode Compare(string control, string trial)
    {
        output.WriteLine(Command.Run(Dist.Bench, "compare", control, trial).Check());
        return JsonNode.Parse(Command.Run(Dist.Bench, "compare", "--json", control, trial).Check());
    }

    /// <summary>Returns the file with its records, once they agree with the kernel.</summary>
    private string Run(string name, string configuration)
    {
        node.Restart(configuration);
        string[][] counted = [.. Enumerable.Range(0, JobsInARun).Select(_ =>
            node.Guest.Check(AsAlice($"srun --mem 128M -J '{JobName}' bash -eu /home/alice/job")).Split(' '))];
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
        return Path.Join(_folder, name);
    }
}
