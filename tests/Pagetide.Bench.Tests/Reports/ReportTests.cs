using System.Text;
using System.Text.Json.Nodes;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Bench.Tests.Logs;
using static Pagetide.Bench.Tests.Logs.LogFolder;
using static Pagetide.Bench.Tests.Results.Example;

namespace Pagetide.Bench.Tests.Reports;

public sealed class ReportTests : IDisposable
{
    private readonly LogFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Json_has_a_series_for_each_arm_that_ran_and_null_for_what_is_unknown()
    {
        string path = Path.Join(_folder.Root, "result.json");
        ResultFile.Save(
            Result(Arm("quiet", 1, 1), Arm("stock", 1.5, 1.5), Arm("limit") with { SkippedReason = "needs cgroup v2" }),
            path);
        File.WriteAllText(path, "\r\n" + File.ReadAllText(path), Encoding.Unicode);

        var json = Json(path);

        Assert.Equal([("quiet", 20, 20), ("stock", 20, 30)], SeriesIn(json));
        Assert.Equal(1.5, (double)json["series"][1]["arm"]["time_against_quiet"]["ratio"]["median"]);
        Assert.Null(json["series"][1]["arm"]["stolen_fraction"]);
        Assert.Equal("needs cgroup v2", (string)json["not_run"][0]["reason"]);
    }

    [Fact]
    public void Two_runs_are_named_by_what_differs_in_their_paths_and_compared_after_start_up()
    {
        var json = Json(
            _folder.Write("monday/rsl.out.0000", WrfStep(1, 60, 5), WrfStep(1, 120, 2.2)),
            _folder.Write("friday/rsl.out.0000", WrfStep(1, 60, 50), WrfStep(1, 120, 2)));

        Assert.Equal([("monday: d01", 2, 7.2), ("friday: d01", 2, 52)], SeriesIn(json));
        Assert.Equal(
            "After start-up, a step takes 10.0% longer in monday (2.20 s) than in friday (2.00 s).",
            (string)json["verdict"]);
    }

    [Fact]
    public void All_rsl_files_of_a_run_count_its_steps_once()
    {
        string[] steps = [WrfStep(1, 60, 5), WrfStep(1, 120, 2), WrfStep(1, 180, 2), WrfEnd];

        var json = Json(
            _folder.Write("rsl.out.0000", steps[..2]),
            _folder.Write("rsl.error.0000", steps),
            _folder.Write("rsl.out.0001", WrfEnd));

        Assert.Equal([("d01", 3, 9)], SeriesIn(json));
        Assert.Equal(2, json["warnings"].AsArray().Count);
    }

    [Theory]
    [InlineData("", "holds no step times")]
    [InlineData("arm,round,step,seconds", "holds no step times")]
    [InlineData("{\"name\": 1}", "is not a result")]
    [InlineData("{\"format\": \"pagetide-bench\", \"version\": 1, \"arms\": [", "is damaged")]
    public void A_wrong_file_is_refused_by_name_even_beside_a_right_one(string content, string cause)
    {
        var error = Assert.Throws<BenchException>(
            () => Json(_folder.Write("rsl.out.0000", WrfStep(1, 60, 5)), _folder.Write("wrong\e[2J", content)));

        Assert.Contains($"wrong\\x1b[2J {cause}", error.Message);
    }

    [Fact]
    public void A_missing_file_and_a_directory_are_named()
    {
        Assert.Contains(
            "there is no file", Assert.Throws<BenchException>(() => Json(Path.Join(_folder.Root, "absent"))).Message);
        Assert.Contains("is a directory", Assert.Throws<BenchException>(() => Json(_folder.Root)).Message);
    }

    [Fact]
    public void Too_many_series_are_refused()
    {
        string[] paths =
            [.. Enumerable.Range(0, InputFile.MaxSeries + 1).Select(run => _folder.Write($"{run}", WrfStep(1, 60, 5)))];

        Assert.Equal(InputFile.MaxSeries, Report.Read(paths[1..])[0].Series.Count);
        Assert.Contains("fewer files", Assert.Throws<BenchException>(() => Report.Read(paths)).Message);
    }

    [Fact]
    public void Too_many_rounds_are_refused()
    {
        string path = Path.Join(_folder.Root, "result.json");
        ResultFile.Save(Result(Arm("stock", [.. Enumerable.Repeat(1.0, InputFile.MaxRounds + 1)])), path);

        Assert.Contains("25,000 rounds", Assert.Throws<BenchException>(() => Report.Read([path])).Message);
    }

    [Fact]
    public void Every_row_fits_80_columns_on_one_line()
    {
        var counters = new RoundCounters
        {
            StolenFraction = 0.2712,
            ReclaimerFraction = 0.25,
            KswapdRuns = 12_345,
            DirectReclaims = 123_456,
            KernelReclaimCpuSeconds = 1,
            ReadBytes = 5L << 30,
            IoSeconds = 1,
        };
        ArmResult Busy(string name, params double[] steps) =>
            new(name, "", [.. steps.Select((step, index) => Round(index, [step], counters))]);

        string[] lines = Printed(Result(
            Busy("quiet", 1, 1, 1, 1, 1),
            Busy("stock", 1.2, 1.2, 1.2, 1.2, 1.2),
            Busy("watermarks-pinned", 0.85, 1.2, 1.2, 1.2, 1.3))).Split('\n');

        Assert.All(lines, line => Assert.InRange(line.Length, 0, 80));
        Assert.Contains(
            lines, line => Squeezed(line) == "watermarks-pinned +20.0% -15.0 to +30.0% too noisy to tell 27.1%");
        Assert.Contains(lines, line => Squeezed(line) == "watermarks-pinned 10,288 102,880 25.0% 200 ms");
        Assert.Contains(lines, line => Squeezed(line) == "watermarks-pinned 5.0 GiB/s 1.00");
    }

    [Fact]
    public void The_max_is_the_slowest_step_of_any_round() => Assert.Contains(
        Printed(Result(Arm("stock", 1, 1, 9, 1, 1))).Split('\n'),
        line => Squeezed(line) == "stock 5 1.00 s 1.00 s 1.00 s 9.00 s 9.00 s");

    [Fact]
    public void Users_text_cannot_drive_the_terminal_or_be_read_as_markup()
    {
        const string Text = "[red]x\e[2J\n\u202e";

        string printed = Printed(Result(Arm(Text, 1) with { Notes = [Text] }) with { Warnings = [Text] });

        Assert.Contains(@"Note: [red]x\x1b[2J\x0a\u202e", printed);
        Assert.DoesNotContain(printed, letter => letter is '\e' or '\u202e');
    }

    private static string Squeezed(string line) =>
        string.Join(' ', line.Split(' ', StringSplitOptions.RemoveEmptyEntries));

    private static string Printed(BenchResult result)
    {
        using var writer = new StringWriter();
        TerminalReport.Print([ResultSection.Of(result, "result.json")], Terminal.Plain(writer));
        return writer.ToString();
    }

    private static JsonNode Json(params string[] paths) => JsonNode.Parse(JsonReport.Of(Report.Read(paths)));

    private static IEnumerable<(string, int, double)> SeriesIn(JsonNode json) =>
        json["series"].AsArray()
            .Select(series => ((string)series["name"], (int)series["steps"], (double)series["total_seconds"]));
}
