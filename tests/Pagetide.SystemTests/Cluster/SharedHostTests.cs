using static Pagetide.SystemTests.Cluster.ClusterNode;

namespace Pagetide.SystemTests.Cluster;

[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class SharedHostTests
{
    [Fact]
    public void Twenty_jobs_that_start_at_once_free_their_own_numa_node_and_leave_a_running_job_untouched()
    {
        using var node = WithTwoNumaNodes();
        var guest = node.Guest;
        node.Stop();

        // Slurm puts jobs that share CPUs only beside others that do.
        guest.Check(AsAlice(
            "srun -p crowded sh -c 'grep Cpus_allowed_list /proc/self/status; exec sleep infinity' >/tmp/job &"));
        var firstCpu = int.Parse(Wait.For(() => guest.Check("cut -f2 /tmp/job"), cpus => cpus != ""));
        guest.Check($"""
            cd /var/tmp; truncate -s 160M running left
            taskset -c {firstCpu} cat running >/dev/null; taskset -c {1 - firstCpu} cat left >/dev/null
            """);
        Assert.Equal((160, 160), (node.CachedMiB("/var/tmp/running"), node.CachedMiB("/var/tmp/left")));

        guest.Check(AsAlice("sbatch --partition crowded --array 1-20 --mem 20M --output /dev/null --wrap true"));
        for (var left = 20; left > 0; left--)
        {
            Wait.For(
                () => guest.Check("sleep 2; squeue -hr --name wrap --format '%i %T %r'"),
                queue => queue.Split('\n', StringSplitOptions.RemoveEmptyEntries).Length < left);
        }

        node.WaitForHookLog("pagetide reclaim ended");
        Assert.Equal("20", guest.Check("squeue --noheader --states COMPLETED | wc -l"));
        Assert.Equal("RUNNING", guest.Check("squeue --noheader --format %T"));
        Assert.Equal("oom_kill 0", guest.Check("grep oom_kill /proc/vmstat"));
        Assert.Equal(160, node.CachedMiB("/var/tmp/running"));
        Assert.InRange(node.CachedMiB("/var/tmp/left"), 0, 32);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void The_hooks_work_where_slurmd_has_one_core_and_little_memory(int cgroupVersion)
    {
        using var node = WithConfinedSlurmd(cgroupVersion);
        var guest = node.Guest;
        node.Stop();
        var limit = cgroupVersion == 1
            ? "memory/slurm*/system/memory.limit_in_bytes"
            : "system.slice/slurmd.service/memory.max";
        Assert.Equal($"{100 * MiB}", guest.Check($"cat /sys/fs/cgroup/{limit}"));
        guest.Check("truncate -s 400M /var/tmp/left; cat /var/tmp/left >/dev/null");

        var job = guest.Check(AsAlice("srun printenv SLURM_JOB_ID"));

        node.WaitForHookLog($"epilog_slurmd, job {job}: pagetide reclaim ended");
        Assert.InRange(node.CachedMiB("/var/tmp/left"), 0, 64);

        // With slurmd's core set aside there is no room for a neighbour, so its prolog is called as slurmd would.
        guest.Check(AsAlice("srun sh -c 'touch /tmp/started; exec sleep infinity' &>/dev/null &"));
        Wait.Until(() => guest.Run("test -e /tmp/started").ExitCode == 0);
        guest.Check("""
            cat /var/tmp/left >/dev/null; rm -r /run/pagetide-slurm
            env -i SLURM_JOB_ID=999 SLURMD_NODENAME=guest /usr/share/pagetide/slurm/prolog
            """);
        node.WaitForHookLog("job 999: another job is running");
        Assert.Equal(400, node.CachedMiB("/var/tmp/left"));
    }
}
