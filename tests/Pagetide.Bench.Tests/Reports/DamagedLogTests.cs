using CsCheck;
using Pagetide.Bench.Projection;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Reports.Figures;
using static Pagetide.Bench.Tests.Logs.LogFolder;

namespace Pagetide.Bench.Tests.Reports;

public class DamagedLogTests
{
    private static readonly string[] Logs =
    [
        string.Join(
            '\n',
            WrfStep(2, 60, 1),
            WrfStep(1, 60, 2),
            WrfIo("Writing x", 2, 1),
            WrfStep(2, 120, 2),
            WrfStep(1, 120, 3),
            WrfStep(1, 180, 1)),
        "Step CPU S/CPU\n0 0 0\n1 0.25 4\n2 0.75 2\n4 1 8\nLoop time of 1.5 on 4 procs for 4 steps with 500 atoms\n",
        "Step CPU\n0 0\n1 0.25\n2 0.75\n4 1\n",
    ];

    private static readonly string[] Insertions =
        ["", "0", "0.0", "99999999999", "e99", "e-320", "-", "*", "nan", " ", "\n", "\0", "\u0663"];

    [Fact]
    public void A_damaged_log_gives_finite_figures_in_every_view_or_a_refusal()
    {
        using var folder = new Logs.LogFolder();
        var edit = Gen.Select(Gen.Int[0, 10_000], Gen.Int[0, 4], Gen.Int[0, Insertions.Length - 1]);
        Gen.Select(Gen.Int[0, Logs.Length - 1], edit.Array[1, 5]).SampleSeeded(
            (log, edits) =>
            {
                string text = Logs[log];
                foreach (var (place, removed, inserted) in edits)
                {
                    int at = place % (text.Length - removed);
                    text = text.Remove(at, removed).Insert(at, Insertions[inserted]);
                }

                string path = folder.Write("log", text);
                var input = InputFile.Read(path);
                if (input.Log is null)
                {
                    Assert.Throws<BenchException>(() => Report.Read([path]));
                    return;
                }

                var sections = Report.Read([path]);
                string page = HtmlPage.Of([(sections[0], Figure.AllOf(sections[0], ""))]);
                string projection = ProjectionReport.Of(input, NodeSteps.Of(input.Log), [4]).ToJson();
                Assert.DoesNotMatch("NaN|Infinity|xception", JsonReport.Of(sections) + page + projection);
            },
            count: 500);
    }
}
