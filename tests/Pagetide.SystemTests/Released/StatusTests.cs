using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Released;

/// <summary>What scripts read from pagetide: the JSON of status and doctor, reason codes and metrics.</summary>
public sealed class StatusTests : ReleasedTest
{
    private const string StatusSchema = """
        . integer page_size_bytes
        . string notes[]
        .nodes[] integer id total_bytes free_bytes wake_bytes headroom_bytes cache_bytes dirty_bytes reclaimable_bytes
        .nodes[] string cpus
        .io number cache_growth_bytes_per_second
        .io.sources[] string name kind
        .io.sources[] integer read_bytes written_bytes
        .io.sources[] number? read_bytes_per_second written_bytes_per_second
        .kswapd integer runs reclaimed_bytes direct_reclaims direct_reclaimed_bytes
        .kswapd number runs_per_second
        .daemon integer pid cpu_count reclaimed_bytes writeback_started_bytes cache_growth_bytes kswapd_runs
        .daemon integer kswapd_runs_during_io direct_reclaims tracked_files start_ticks ticks allocating_ticks
        .daemon number uptime_seconds updated_unix_seconds cache_growth_bytes_per_second
        .daemon string version policy cpus
        .daemon boolean dry_run acting held_back spare_cpu
        .daemon array stuck_mounts
        .daemon.reason string code text unit
        .daemon.reason number measured threshold
        .daemon.backends[] string name state detail
        .daemon.backends[] integer reclaimed_bytes
        .daemon.pools[] string kind name
        .daemon.pools[] integer total_bytes free_bytes headroom_bytes target_bytes reclaimable_bytes mapped_bytes
        .daemon.pools[].reason string code text unit
        .daemon.pools[].reason number measured threshold
        """;

    private const string DoctorSchema = """
        . string likelihood
        .findings[] string subject level text
        .findings[] string? advice
        """;

    private static readonly string[] Backends = ["node", "cgroup", "files"];

    private static readonly string[] ReasonCodes =
    [
        "reclaiming", "dropping_behind", "no_file_io", "enough_headroom", "not_cache", "only_dirty", "cache_is_hot",
        "refaults", "no_backend", "enough_free_pages", "few_reads", "unreadable",
    ];

    private static readonly string[] Gauges =
    [
        "build_info{policy,version}", "last_update_timestamp_seconds", "acting", "reason{reason}", "cpus", "spare_cpu",
        "backend_ready{backend}", "backend_stuck{backend}", "stuck_mounts", "tracked_files", "limited_cgroups",
        "node_free_bytes{node}", "node_headroom_bytes{node}", "node_target_headroom_bytes{node}",
        "node_reclaimable_bytes{node}",
    ];

    private static readonly string[] Counters =
    [
        "reclaimed_bytes_total{backend}", "writeback_started_bytes_total", "cache_growth_bytes_total",
        "kswapd_runs_total", "kswapd_runs_during_io_total", "direct_reclaims_total",
    ];

    [Fact]
    public void Status_has_every_field_with_its_type()
    {
        KernelTree tree = GenerateTree();
        Directory.CreateDirectory(Sandbox.PathOf("tree/proc/net/rpc"));
        Sandbox.Write("tree/proc/net/rpc/nfsd", "io 7340032 1048576\n");
        using Daemon daemon = new(Sandbox, [.. tree.Flags, "--dry-run"]);

        // Only the running kernel gives rates, and only the tree is sure to have an I/O source and a note.
        JsonNode live = Json(RunPagetide("status --json --state-dir state"));
        JsonNode captured = Json(RunPagetide("status --json --state-dir state --root tree"));

        JsonFields.AssertTypes(StatusSchema, live, captured);
        Assert.All(Backends, name => Assert.Matches(
            "^(ready|resting|stuck|unavailable)$", (string)Daemon.Backend(live["daemon"], name)["state"]));
        JsonNode pool = live["daemon"]["pools"][0];
        Assert.Equal(("node", "0", 16L << 30), ((string)pool["kind"], (string)pool["name"], (long)pool["total_bytes"]));
        Assert.Equal("no_file_io", (string)pool["reason"]["code"]);
        Assert.Equal("bytes_per_second", (string)pool["reason"]["unit"]);
    }

    [Fact]
    public void Watch_prints_an_object_on_each_line_and_a_missing_daemon_is_null()
    {
        const string Script = "\"$0\" status --json --watch --state-dir \"$1\" | head -n 2";

        string[] lines = Command.Run("sh", "-c", Script, Dist.Pagetide, Sandbox.StateDirectory).Check().Split('\n');

        Assert.Equal(2, lines.Length);
        JsonNode noDaemon = JsonNode.Parse("""{"daemon":null}""");
        Assert.All(lines, line => JsonFields.AssertContains(noDaemon, JsonNode.Parse(line)));
    }

    [Fact]
    public void Doctor_has_every_field_with_its_type()
    {
        JsonNode diagnosis = Json(RunPagetide("doctor --json --config /dev/null"));

        JsonFields.AssertTypes(DoctorSchema, diagnosis);
        JsonArray findings = diagnosis["findings"].AsArray();
        Assert.Matches("^(likely|possible|unlikely|unknown)$", (string)diagnosis["likelihood"]);
        Assert.All(findings, finding => Assert.Matches("^(ok|info|warning)$", (string)finding["level"]));
        Assert.Superset(
            new HashSet<string> { "kswapd", "node_backend", "cgroup_backend", "files_backend", "cpus" },
            findings.Select(finding => (string)finding["subject"]).ToHashSet());
    }

    [Fact]
    public void Metrics_have_every_name_type_label_and_reason_code()
    {
        string path = Sandbox.PathOf("pagetide.prom");
        using Daemon daemon = new(Sandbox, [.. GenerateTree().Flags, "--dry-run", "--metrics-file", path]);
        Wait.Until(() => File.Exists(path));
        string metrics = File.ReadAllText(path);

        Assert.All(Gauges, gauge => AssertMetric(metrics, gauge, "gauge"));
        Assert.All(Counters, counter => AssertMetric(metrics, counter, "counter"));
        Assert.All(ReasonCodes, code => Assert.Matches(
            $"(?m)^pagetide_reason{{.*reason=\"{code}\".*}} {(code == "no_file_io" ? 1 : 0)}$", metrics));
        Assert.All(Backends, name => Assert.Matches($"(?m)^pagetide_backend_ready{{.*backend=\"{name}\"", metrics));
    }

    /// <param name="metric">Without its prefix, as in <c>name{label,label}</c>.</param>
    private static void AssertMetric(string metrics, string metric, string type)
    {
        string[] words = metric.Split(['{', ',', '}'], StringSplitOptions.RemoveEmptyEntries);
        Assert.Contains($"# TYPE pagetide_{words[0]} {type}\n", metrics);
        var samples = Regex.Matches(metrics, $@"(?m)^pagetide_{words[0]}({{.*}})? -?[\d.]+$");
        Assert.NotEmpty(samples);
        Assert.All(samples, sample => Assert.All(words[1..], label => Assert.Matches($"[{{,]{label}=", sample.Value)));
    }
}
