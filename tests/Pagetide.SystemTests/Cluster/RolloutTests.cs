using System.Text.Json.Nodes;
using static Pagetide.SystemTests.Cluster.ClusterNode;

namespace Pagetide.SystemTests.Cluster;

/// <summary>From the package to the health check as the manual says, on cgroup v1 with swap.</summary>
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class RolloutTests(ITestOutputHelper output)
{
    private const string Job = """
        echo $SLURM_JOB_ID
        fincore --noheadings --bytes --output RES /var/tmp/left
        pv -qCL 60M /var/tmp/input >/dev/null
        group=$(sed -n 's/.*:memory://p' /proc/self/cgroup)
        cat "/sys/fs/cgroup/memory${group%/step_*}"/{,step_0/}memory.failcnt | awk '{ n += $1 } END { print n }'
        """;

    [Theory]
    [InlineData("", "files", "vm.swappiness=0")]
    [InlineData("sysctl.vm.swappiness=0", "cgroup", "served by the kernel's reclaim")]
    public void A_job_is_served_as_doctor_says_and_nothing_is_swapped(string booted, string backend, string doctorSays)
    {
        using var node = WithSwapOnV1(booted);
        var guest = node.Guest;
        guest.Write("/home/alice/job", Job);
        guest.Check("cd /var/tmp; truncate -s 400M left; truncate -s 600M input; chown alice left input");
        node.Stop();
        var stock = RunJob(node);
        node.Restart();

        var findings = JsonNode.Parse(guest.Check(AsAlice("pagetide doctor --json")))["findings"].AsArray();
        var limited = findings.Single(finding => (string)finding["subject"] == "limited_jobs");
        var swappedBefore = SwappedPages(guest);
        var served = RunJob(node);
        var record = Wait.For(
            () => JsonNode.Parse(guest.Check(AsAlice($"pagetide jobs --json {served.Id}")))["jobs"][0],
            job => !(bool)job["running"]);

        output.WriteLine($"{limited["text"]}: {stock.Hits} hits of the limit without pagetide, {served.Hits} with it.");
        Assert.Contains(doctorSays, $"{limited["text"]} {limited["advice"]}");
        Assert.InRange(served.LeftMiB, 0, 200);
        Assert.InRange(stock.Hits, 100, long.MaxValue);
        Assert.InRange(served.Hits, 0, stock.Hits / 4);

        // Once the stream has outgrown the limit, files drops behind it on either node.
        Wait.For(() => node.ReclaimedBytes("cgroup") + node.ReclaimedBytes("files"), bytes => bytes > 256 * MiB);
        Assert.Equal(backend == "cgroup", node.ReclaimedBytes("cgroup") > 0);
        Assert.InRange(node.CachedMiB("/var/tmp/input"), 0, 128);
        Assert.Equal(swappedBefore, SwappedPages(guest));
        Assert.Equal(("alice", 256 * MiB), ((string)record["user"], (long)record["limit_bytes"]));
        Assert.Equal(
            "idle none",
            guest.Check("env -i PAGETIDE_DRAIN=all /usr/share/pagetide/slurm/health-check; sinfo -h --format '%T %E'"));
    }

    private static string SwappedPages(Guest guest) => guest.Check("grep pswpout /proc/vmstat");

    /// <summary>Runs a job that streams, on a node with another's cache, and waits for its epilog.</summary>
    private static (string Id, long LeftMiB, long Hits) RunJob(ClusterNode node)
    {
        node.Guest.Check("cat /var/tmp/left >/dev/null");
        Assert.InRange(node.CachedMiB("/var/tmp/left"), 300, 400);
        var lines = node.Guest.Check(AsAlice("srun --mem 256M bash -eu /home/alice/job")).Split('\n');
        node.WaitForHookLog(
            $"prolog_slurmd, job {lines[0]}: pagetide reclaim ended",
            $"epilog_slurmd, job {lines[0]}: pagetide reclaim ended");
        node.WaitForIdleNode();
        return (lines[0], long.Parse(lines[1]) / MiB, long.Parse(lines[2]));
    }
}
