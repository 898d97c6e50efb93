using static Pagetide.SystemTests.Cluster.ClusterNode;

namespace Pagetide.SystemTests.Cluster;

[Trait(Part.Name, Part.OneGuest)]
public sealed class SharedHostTests
{
    [Fact]
    public void The_hooks_free_only_the_numa_node_of_their_own_job()
    {
        using var node = ClusterNode.WithTwoNumaNodes();
        var guest = node.Guest;
        long CachedMiB(string name) =>
            long.Parse(guest.Check($"fincore --noheadings --bytes -o RES /var/tmp/{name}")) / MiB;
        node.Stop();
        guest.Check(AsAlice("srun sh -c 'grep Cpus_allowed_list /proc/self/status; exec sleep infinity' >/tmp/job &"));
        var firstCpu = int.Parse(Wait.For(() => guest.Check("cut -f2 /tmp/job"), cpus => cpus != ""));
        guest.Check($"""
            cd /var/tmp; truncate -s 160M running left
            taskset -c {firstCpu} cat running >/dev/null; taskset -c {1 - firstCpu} cat left >/dev/null
            """);
        Assert.Equal((160, 160), (CachedMiB("running"), CachedMiB("left")));

        var job = guest.Check(AsAlice("srun printenv SLURM_JOB_ID"));
        Wait.For(
            () => guest.Check("journalctl --quiet --output cat -t pagetide-slurm"),
            log => log.Contains($"prolog_slurmd, job {job}: pagetide reclaim ended")
                && log.Contains($"epilog_slurmd, job {job}: pagetide reclaim ended"));

        Assert.Equal(160, CachedMiB("running"));
        Assert.InRange(CachedMiB("left"), 0, 32);
    }
}
