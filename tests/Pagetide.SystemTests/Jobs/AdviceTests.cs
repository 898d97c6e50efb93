using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Pagetide.SystemTests.Jobs;

/// <summary>Each job's cgroup goes the moment that it ends, and each piece of advice is followed.</summary>
public sealed class AdviceTests : NodeTest
{
    private const string Scope = "/sys/fs/cgroup/slurmstepd.scope";

    private int _lastId;

    public AdviceTests()
    {
        Node.Change(
            $"echo +memory >/sys/fs/cgroup/cgroup.subtree_control; mkdir {Scope}; "
            + $"echo +memory >{Scope}/cgroup.subtree_control",
            undo: $"rmdir {Scope}; rm -rf /var/lib/pagetide");
        Node.TurnMglruOff();
        Node.StartDaemon();
    }

    [Fact]
    public void A_job_that_is_killed_at_its_limit_is_told_so_and_ends_well_with_more()
    {
        var (killed, again) = (Run(100, Shell.Allocate(150)), Run(256, Shell.Allocate(150)));

        Assert.Equal((1, 0), ((int)killed["oom_kills"], (int)again["oom_kills"]));
        Assert.InRange((long)killed["peak_memory_bytes"] >> 20, 90, 100);
        Assert.Contains("killed at its memory limit", (string)killed["advice"]);
        Assert.Null(again["advice"]);
    }

    [Fact]
    public void A_loop_over_more_than_fits_stops_reading_again_with_the_limit_that_is_advised()
    {
        Node.Check(Shell.Write("/data/input", 120));
        string loop = $"for _ in 1 2 3 4; do pv -qCL 120M /data/input; done; sleep 0.5";

        var tight = Run(100, loop);

        Assert.Contains("too small for the data that it reuses", (string)tight["advice"]);
        Assert.InRange((long)Run(AdvisedMiB(tight), loop)["reread_bytes"] >> 20, 0, 4);
    }

    [Fact]
    public void A_stream_with_a_brief_peak_survives_the_smaller_limit_that_is_advised()
    {
        MakeStream();
        string job = $"{Shell.Stream(StreamFile)}; {Shell.Allocate(40)}";

        var roomy = Run(400, $"pv -qCL 200M {StreamFile}; {Shell.Allocate(4)}");
        var peaked = Run(400, job);

        Assert.Contains("used far less", (string)roomy["advice"]);
        Assert.InRange((long)peaked["enough_bytes"] >> 20, 40, 400);
        Assert.Equal(0, (int)Run(AdvisedMiB(roomy), $"pv -qCL 200M {StreamFile}; {Shell.Allocate(4)}")["oom_kills"]);
    }

    [Theory]
    [InlineData(1, "exec", true)]
    [InlineData(1, "", false)]
    [InlineData(2, "exec", false)]
    public void Less_memory_is_advised_only_for_a_whole_job(int nodes, string exec, bool isAdvised)
    {
        string script = $"{exec} pagetide exec --summary sleep 2 2>/tmp/summary; sleep 1";

        var job = Run(400, $"SLURM_JOB_ID=1 SLURM_JOB_NUM_NODES={nodes} exec bash -c '{script}'");

        Assert.Equal(isAdvised, Node.ReadFile("/tmp/summary").Contains("would do"));
        Assert.Equal(nodes == 1, job["advice"] is not null);
    }

    [Fact]
    public void Cpu_time_is_whole_although_the_job_moves_no_cache()
    {
        var job = Run(256, $"timeout 6 spin || true; cp {Scope}/job_1/cpu.stat /tmp/cpu.stat");

        // The record's figure comes from the parent's, which the kernel splits into user and system time by ticks.
        double seconds = Node.Number("awk '/^user_usec/ { print $2 }' /tmp/cpu.stat") / 1e6;
        Assert.InRange((double)job["user_seconds"], seconds - 0.01, seconds * 1.1);
    }

    [Fact]
    public void What_the_helper_of_exec_has_fetched_is_in_the_record()
    {
        Node.Check(Shell.Write("/data/input", 256));

        var job = Run(400, "pagetide exec -- pv -qCL 48M /data/input; while pgrep -f 'pagetide helpe[r]'; do :; done");

        Assert.InRange((long)job["read_ahead_bytes"] >> 20, 128, 280);
    }

    private static int AdvisedMiB(JsonNode job) =>
        int.Parse(Regex.Matches((string)job["advice"], @"(\d+) MiB")[^1].Groups[1].Value);

    private JsonNode Run(int limitMiB, string script)
    {
        string group = $"{Scope}/job_{++_lastId}";
        Node.EmptyCache();
        Node.Check($"""
            mkdir {group}; echo {limitMiB}M >{group}/memory.max
            {Shell.InCgroup(group, $"sleep 1; {script}")} >/dev/null 2>&1 || true
            until rmdir {group}; do sleep 0.05; done
            """);
        JsonNode Record() => JsonNode.Parse(Node.Check($"pagetide jobs {_lastId} --json"))["jobs"][0];
        Wait.Until(() => !(bool)Record()["running"]);
        TestContext.Current.TestOutputHelper.WriteLine(Record().ToJsonString());
        return Record();
    }
}
