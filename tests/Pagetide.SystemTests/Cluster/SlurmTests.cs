using static Pagetide.SystemTests.Cluster.ClusterNode;

namespace Pagetide.SystemTests.Cluster;

[Collection<OnClusterNode>]
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class SlurmTests(ClusterNode node, ITestOutputHelper output) : IDisposable
{
    private readonly Guest _guest = node.Guest;

    public void Dispose()
    {
        _guest.Check("scancel --user alice");
        node.WaitForIdleNode();
    }

    [Fact]
    public void A_streaming_job_is_kept_off_its_memory_limit()
    {
        node.Stop();
        var stock = LimitHitsOfStreamingJob();
        node.Restart();
        var guarded = LimitHitsOfStreamingJob();

        output.WriteLine($"The job hit its limit {stock} times without pagetide, and {guarded} times with it.");
        Assert.InRange(stock, 100, long.MaxValue);
        Assert.InRange(guarded, 0, stock / 4);
    }

    [Fact]
    public void The_prolog_and_epilog_free_the_cache_of_an_idle_node()
    {
        // For any user but the owner and root, fincore calls every page cached.
        const string Cached = "fincore --noheadings --bytes --output RES /var/tmp/left";
        node.Stop();
        _guest.Check("truncate -s 400M /var/tmp/left; chown alice /var/tmp/left; cat /var/tmp/left >/dev/null");
        Assert.InRange(long.Parse(_guest.Check(Cached)), 300 * MiB, 400 * MiB);

        var seen = _guest.Check(AsAlice($"""
            srun --mem 600M sh -c 'echo $SLURM_JOB_ID; {Cached}; cat /var/tmp/left >/dev/null; {Cached}'
            """)).Split('\n');
        node.WaitForIdleNode();
        var afterEpilog = long.Parse(_guest.Check($"{Cached}; rm /var/tmp/left"));

        Assert.InRange(long.Parse(seen[1]), 0, 200 * MiB);
        Assert.InRange(long.Parse(seen[2]), 300 * MiB, 400 * MiB);
        Assert.InRange(afterEpilog, 0, 200 * MiB);
        node.WaitForHookLog($"prolog_slurmd, job {seen[0]}: pagetide reclaim ended");
        node.WaitForHookLog($"epilog_slurmd, job {seen[0]}: pagetide reclaim ended");
    }

    [Fact]
    public void A_running_job_keeps_its_cpu_from_the_daemon_and_its_cache_from_the_hooks()
    {
        node.Restart();

        _guest.Check(AsAlice("srun sh -c 'grep Cpus_allowed_list /proc/self/status; exec sleep infinity' >/tmp/job &"));
        var jobCpu = Wait.For(() => _guest.Check("cut -f2 /tmp/job"), cpus => cpus != "");
        Assert.Matches("^[01]$", jobCpu);
        var otherCpu = jobCpu == "0" ? "1" : "0";
        Wait.For(() => (string)node.Daemon()["cpus"], cpus => cpus == otherCpu);
        Wait.For(
            () => _guest.Check(
                $"grep -h Cpus_allowed_list /proc/{node.Property("MainPID")}/task/*/status | cut -f2 | sort -u"),
            cpus => cpus == otherCpu);

        var neighbour = _guest.Check(AsAlice("srun printenv SLURM_JOB_ID"));
        node.WaitForHookLog($"prolog_slurmd, job {neighbour}: another job is running");
        node.WaitForHookLog($"epilog_slurmd, job {neighbour}: another job is running");
    }

    [Fact]
    public void A_job_between_two_steps_keeps_its_cache_until_it_ends()
    {
        node.Stop();
        var job = _guest.Check(AsAlice("salloc --no-shell --mem 400M 2>&1 | grep -oP 'Granted job allocation \\K.*'"));
        _guest.Check("truncate -s 256M /var/tmp/between");
        _guest.Check(AsAlice($"srun --jobid {job} cat /var/tmp/between >/dev/null"));
        Wait.Until(() => _guest.Run("pgrep -f '^slurmstepd: '").ExitCode == 1);

        var neighbour = _guest.Check(AsAlice("srun printenv SLURM_JOB_ID"));

        node.WaitForHookLog($"epilog_slurmd, job {neighbour}: another job is running");
        Assert.Equal(256, node.CachedMiB("/var/tmp/between"));
        _guest.Check($"scancel {job}");
        node.WaitForHookLog($"epilog_slurmd, job {job}: pagetide reclaim ended");
        Assert.InRange(node.CachedMiB("/var/tmp/between"), 0, 128);
        Assert.Equal("", _guest.Check("rm /var/tmp/between; ls /run/pagetide-slurm"));
    }

    [Fact]
    public void The_health_check_drains_for_a_service_that_is_down_only_on_request()
    {
        node.Stop();
        Assert.Equal("idle none", CheckHealth());
        Assert.StartsWith("drained pagetide: unfit: the service is down", CheckHealth("PAGETIDE_DRAIN=all"));

        node.Restart();

        Assert.EndsWith(" none", CheckHealth("PAGETIDE_DRAIN=all"));
    }

    [Fact]
    public void The_health_check_drains_for_held_memory_only_while_the_node_is_idle()
    {
        node.Restart();
        _guest.Check("head -c 200M /dev/zero >/dev/shm/held");
        string job = _guest.Check(AsAlice("sbatch --parsable --mem 32M --output /dev/null --wrap 'sleep 600'"));
        Wait.Until(() => _guest.Check("squeue -h --format %T") == "RUNNING");
        Assert.EndsWith(" none", CheckHealth("PAGETIDE_FREE=90%"));

        _guest.Check($"scancel {job}");
        node.WaitForIdleNode();
        Assert.StartsWith("drained pagetide: unfit: memory would stay", CheckHealth("PAGETIDE_FREE=90%"));

        _guest.Check("rm /dev/shm/held");
        Assert.EndsWith(" none", CheckHealth("PAGETIDE_FREE=50%"));
    }

    // With as little of an environment as slurmd gives it.
    private string CheckHealth(string variables = "") =>
        _guest.Check($"env -i {variables} /usr/share/pagetide/slurm/health-check; sinfo -h --format '%T %E'");

    [Fact]
    public void Exec_under_srun_needs_no_service_and_returns_the_status_of_its_command()
    {
        node.Stop();

        var result = _guest.Run(AsAlice("srun pagetide exec -- sh -c 'echo ran; exit 7'"));

        Assert.Equal((7, "ran\n"), (result.ExitCode, result.Output));
        node.WaitForIdleNode();
        Assert.Equal("", _guest.Run("pgrep --list-full --exact pagetide").Output);
    }

    [Fact]
    public void The_batch_script_runs_the_benchmark_on_the_whole_node()
    {
        node.Stop();

        var job = _guest.Check(AsAlice("""
            sbatch --parsable --wait --chdir /home/alice /usr/share/pagetide/slurm/bench.sbatch \
              --arms quiet,pagetide --rounds 1 --repeats 0 --seconds 0.5 --fill none --read-rate 20M || true
            """));

        var log = _guest.Check($"cat /home/alice/pagetide-bench-{job}.log");
        Assert.True(_guest.Check($"scontrol show job {job}").Contains("JobState=COMPLETED"), log);
        _guest.Check($"test -s /home/alice/pagetide-bench-{job}/report.html");
    }

    /// <summary>Each hit is a moment at which the job had to reclaim for itself, on its own CPU.</summary>
    private long LimitHitsOfStreamingJob()
    {
        // The pace leaves room for a daemon whose CPU is emulated.
        _guest.Write("/home/alice/job", """
            truncate -s 600M /home/alice/input
            pv -qCL 60M /home/alice/input >/dev/null
            rm /home/alice/input
            group=$(cut -d: -f3 /proc/self/cgroup)
            awk '$1 == "max" { print $2 }' "/sys/fs/cgroup${group%/step_*}/memory.events"
            """);
        return long.Parse(_guest.Check(AsAlice("srun --mem 256M bash -eu /home/alice/job")));
    }
}
