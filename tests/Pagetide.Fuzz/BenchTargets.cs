using System.Text.Json;
using Pagetide.Bench;
using Pagetide.Bench.Comparing;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Reports.Figures;
using Pagetide.Bench.Results;
using Pagetide.Bench.Tests.Results;

namespace Pagetide.Fuzz;

/// <summary>The files that <c>report</c> and <c>compare</c> read, from their bytes to the JSON and the page.</summary>
internal static class BenchTargets
{
    private const string Wrf = """
        taskid: 0 hostname: n1
        Timing for Writing out for domain        2:    0.50000 elapsed seconds
        Timing for main: time 2030-01-01_00:01:00 on domain   2:    1.00000 elapsed seconds
        Timing for main: time 2030-01-01_00:01:00 on domain   1:    2.00000 elapsed seconds
        Timing for main (dt= 60.00): time 2030-01-01_00:02:00 on domain   2:    1.25000 elapsed seconds
        Timing for main: time 2030-01-01_00:02:00 on domain   1:    3.00000 elapsed seconds
        Timing for main: time 2030-01-01_00:03:00 on domain   1: ********** elapsed seconds
        SUCCESS COMPLETE WRF

        """;

    private const string Lammps =
        "Step CPU S/CPU\n0 0 0\n1 0.25 4\n2 0.75 2\n4 1 8\nLoop time of 1.5 on 4 procs for 4 steps with 500 atoms\n";
    private const string LammpsMulti =
        "------ Step 0 ----- CPU = 0 (sec) ------\n------ Step 5 ----- CPU = 1.5e-1 (sec) ------\n";

    private const string Job = """{"version":1,"key":"b:1","host":"n","kind":"slurm","id":"1","cgroup":"/","""
        + """ "mode":"acting","reason":"","seconds":1.5,"io_bytes":9,"limit_hits":2}""";

    // Drawing is far slower than reading, so it has a target of its own.
    public static Target[] All =>
    [
        new("log", input => Read(input), () => [Wrf, Lammps, LammpsMulti]),
        new("result", input => Read(input), () => [Result]),
        new("page", Draw, () => [Wrf, Lammps, Result]),
        new("jobs", Compare, () => [Job, $$"""n1: {"format":"pagetide-jobs","version":1,"jobs":[{{Job}}]}"""]),
    ];

    private static string Result => JsonSerializer.Serialize(
        Example.Result(Example.Arm("quiet", 0.25, 0.5), Example.Arm("stock", 0.5, 1), Example.Arm("pagetide", 0.25)),
        ResultJson.Default.BenchResult);

    private static IReadOnlyList<Section> Read(byte[] input)
    {
        string path = Path.Join(Target.Scratch, "input");
        Target.Put(path, input);
        try
        {
            IReadOnlyList<Section> sections = Report.Read([path]);
            Target.RequireInert(JsonReport.Of(sections).Split('\n'));
            return sections;
        }
        catch (BenchException refusal)
        {
            Target.RequireInert([refusal.Message]);
            return [];
        }
    }

    private static void Compare(byte[] input)
    {
        string path = Path.Join(Target.Scratch, "input");
        Target.Put(path, input);
        try
        {
            var jobs = RecordInput.Read(path);
            Target.RequireInert(TrialJson.Of(Trial.Of(Groups.Of([], jobs))).Split('\n'));
        }
        catch (BenchException refusal)
        {
            Target.RequireInert([refusal.Message]);
        }
    }

    private static void Draw(byte[] input)
    {
        foreach (Section section in Read(input))
        {
            // The charting library draws its exceptions into the figure.
            string page = HtmlPage.Of([(section, Figure.AllOf(section, ""))]);
            Target.Require(!page.Contains("xception"), "every figure can be drawn");
        }
    }
}
