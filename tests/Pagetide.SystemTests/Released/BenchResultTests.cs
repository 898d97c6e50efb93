using System.Text.Json.Nodes;
using System.Xml.Linq;

namespace Pagetide.SystemTests.Released;

/// <summary>The files that pagetide-bench writes, and how it reads a result of the released version.</summary>
public sealed class BenchResultTests : ReleasedTest
{
    private const string ResultSchema = """
        . string format started_at warnings[]
        . integer version
        . boolean complete
        .machine string host kernel cpu_model file_system
        .machine integer cpu_count memory_bytes numa_nodes page_size_bytes
        .machine boolean root
        .settings string command_line[] job noise job_cpus noise_cpus fill bench_version pagetide_version
        .settings integer rounds
        .settings number seconds lead_in_seconds
        .arms[] string name description skipped_reason notes[]
        .arms[].rounds[] integer index
        .arms[].rounds[] number seconds step_seconds[]
        .arms[].rounds[].ranks[] string host
        .arms[].rounds[].ranks[] integer cpu
        .arms[].rounds[].ranks[] boolean noisy
        .arms[].rounds[].ranks[] number stolen_seconds work_seconds[]
        .arms[].rounds[].timeline[] number seconds
        .arms[].rounds[].timeline[] integer free_bytes kswapd_runs
        .arms[].rounds[].counters integer kswapd_runs direct_reclaims daemon_peak_resident_bytes
        .arms[].rounds[].counters integer read_bytes written_bytes
        .arms[].rounds[].counters number stolen_fraction daemon_cpu_seconds io_seconds other_cpu_seconds
        .arms[].rounds[].counters number kswapd_quiet_after_seconds[] hot_cached_fraction
        .arms[].rounds[].counters number? reclaimer_fraction kernel_reclaim_cpu_seconds reread_cached_fraction
        .arms[].rounds[].counters array? thieves
        .arms[].rounds[].counters.thieves[] string? name
        .arms[].rounds[].counters.thieves[] number? seconds
        .arms[].rounds[].counters.thieves[] boolean? reclaimer
        """;

    private static readonly string ResultPath = Fixture("result.json");

    private readonly JsonNode _released = ReadJson(ResultPath);

    [Fact]
    public void A_new_run_writes_every_field_and_column()
    {
        // With --exec the paper arm is skipped, which fills skipped_reason.
        RunBench(
            "run --arms stock,pagetide,paper --exec --pagetide-arg=--dry-run --rounds 1 --seconds 0.2 --settle 0 " +
            "--fill none --noise both --read-with twice --file-size 256K --read-rate 20M --write-rate 4M " +
            "--write-limit 16M --burst 40ms --hot 1M --dir . --out out").Check();

        JsonNode result = ReadJson(Sandbox.PathOf("out/result.json"));
        JsonFields.AssertTypes(ResultSchema, result);
        Assert.Equal(("pagetide-bench", 1), ((string)result["format"], (int)result["version"]));
        string[][] csv = [.. File.ReadLines(Sandbox.PathOf("out/steps.csv")).Select(line => line.Split(','))];
        Assert.Equal(["arm", "round", "step", "seconds"], csv[0][..4]);
        Assert.Equal(["stock", "0", "0"], csv[1][..3]);
        Assert.Equal((double)result["arms"][0]["rounds"][0]["step_seconds"][0], double.Parse(csv[1][3]), 1e-7);
        Assert.True(File.Exists(Sandbox.PathOf("out/report.html")));
    }

    // A reader skips fields that it does not know, and some fields appear in no output. Only a field that is
    // still read can be refused for its type.
    [Fact]
    public void Every_field_of_the_released_result_is_read()
    {
        var paths = JsonFields.Walk(_released).Where(field => field.Value is JsonValue).Select(field => field.Path);

        Parallel.ForEach(paths.Distinct(), new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, path =>
        {
            JsonNode damaged = ReadJson(ResultPath);
            JsonNode value = JsonFields.Walk(damaged).First(field => field.Path == path && field.Value != null).Value;
            string place = value.GetPath();
            value.ReplaceWith(new JsonObject());

            AssertExit(1, place, RunBench("table", Sandbox.Write($"damaged{path}", damaged.ToJsonString())));
        });
    }

    [Fact]
    public void Report_gives_the_released_fields_and_figures()
    {
        File.Copy(ResultPath, Sandbox.PathOf("result.json"));

        JsonNode report = Json(RunBench("report --json result.json"));

        JsonFields.AssertContains(ReadJson(Fixture("report.json")), report, "verdict", "findings");
        Assert.Contains(report["findings"].AsArray(), finding =>
            ((string)finding).Contains((string)_released["arms"][2]["notes"][0], StringComparison.Ordinal));
    }

    [Fact]
    public void The_page_shows_the_machine_the_settings_and_the_timeline()
    {
        string terminal = RunBench("report --out page", ResultPath).Check();

        string page = XDocument.Load(Sandbox.PathOf("page/report.html")).Root.Value;
        string[] shown =
        [
            .. Texts(".machine.host", ".machine.kernel", ".machine.cpu_model", ".machine.file_system"),
            .. Texts(".settings.job", ".settings.noise", ".settings.pagetide_version", ".warnings[]"),
            .. Texts(".arms[].name", ".arms[].skipped_reason", ".arms[].notes[]"),
            .. Texts(".arms[].description").SkipLast(1),
            string.Join(' ', Texts(".settings.command_line[]")),
            Texts(".started_at").Single()[..16].Replace('T', ' '),
            "as root", "2 CPUs", "23.5 GiB", "1 NUMA node", "4 KiB pages", "CPUs 1", "CPUs 0", "2 of 0.12 s",
        ];
        Assert.All(shown, text => Assert.Contains(text, page));
        Assert.All(Texts(".arms[].name", ".arms[].skipped_reason"), text => Assert.Contains(text, terminal));
        Assert.Contains("pagetide", File.ReadAllText(Sandbox.PathOf("page/free-memory.svg")));
    }

    [Fact]
    public void Table_gives_the_released_figures()
    {
        string table = RunBench("table", ResultPath).Check();

        string[] rows = table.Split('\n');
        Assert.All(File.ReadLines(Fixture("table-rows.txt")), released =>
            Assert.Contains(rows, row => !Cells(released).Except(Cells(row)).Any()));
        Assert.All(
            Texts(".machine.kernel", ".settings.job", ".settings.noise", ".arms[].notes[]", ".warnings[]"),
            text => Assert.Contains(text, table));
    }

    [Fact]
    public void Project_gives_the_released_fields_and_figures()
    {
        JsonNode projection = Json(RunBench("project --json --nodes 1,4", ResultPath));
        RunBench("project --series pagetide --netgauge noise.trace", ResultPath).Check();

        JsonFields.AssertContains(ReadJson(Fixture("projection.json")), projection, "label", "assumptions");
        double totalSeconds = (double)ReadJson(Fixture("report.json"))["series"][2]["total_seconds"];
        string lastEvent = File.ReadLines(Sandbox.PathOf("noise.trace")).Last();
        Assert.Equal(totalSeconds * 1e9, double.Parse(lastEvent.Split('\t')[0]), tolerance: 1);
    }

    [Fact]
    public void A_result_with_a_new_field_is_read_and_a_newer_version_is_refused()
    {
        _released["added_later"] = 1;
        AssertExit(0, "", RunBench("table", Sandbox.Write("added.json", _released.ToJsonString())));

        _released["version"] = 1000;
        AssertExit(1, "version 1000", RunBench("table", Sandbox.Write("newer.json", _released.ToJsonString())));
    }

    /// <summary>Without the bold that marks a missed target, since targets may change.</summary>
    private static IEnumerable<string> Cells(string row) => row.Split('|').Select(cell => cell.Trim(' ', '*'));

    private IEnumerable<string> Texts(params string[] paths) => JsonFields.Walk(_released)
        .Where(field => paths.Contains(field.Path) && field.Value is not null)
        .Select(field => (string)field.Value);
}
