using System.Xml.Linq;
using CsCheck;
using OxyPlot;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Reports.Figures;
using Pagetide.Bench.Results;
using Pagetide.Bench.Tests.Logs;
using static Pagetide.Bench.Tests.Results.Example;

namespace Pagetide.Bench.Tests.Reports;

public class FigureTests
{
    [Fact]
    public void Downsampling_keeps_a_lone_spike_and_a_lone_dip_wherever_they_are()
    {
        Gen.Select(Gen.Int[0, 9_999], Gen.Int[0, 9_999]).Where((spike, dip) => spike != dip).SampleSeeded(
            (spike, dip) =>
            {
                var points = Downsampling.Extremes(
                    10_000, step => new(step, step == spike ? 9 : step == dip ? 0 : 1), 77)
                    .ToList();

                Assert.Contains(new DataPoint(spike, 9), points);
                Assert.Contains(new DataPoint(dip, 0), points);
                Assert.Equal(points.OrderBy(point => point.X), points);
                Assert.InRange(points.Count, 77, 2 * 77);
            });
    }

    [Fact]
    public void Cumulative_and_lost_time_end_at_the_sums_over_the_steps_that_all_arms_made()
    {
        var section = ResultSection.Of(Result(Arm("quiet", 1, 1, 1), Arm("stock", 1.5, 1.25)), "");
        var lines = Palette.Colour([.. section.Series]);

        Assert.Equal(
            [new(20, 20), new DataPoint(20, 27.5)], Points(CumulativeChart.Total(lines)).Select(line => line[^1]));
        Assert.Equal(
            [new(20, 0), new DataPoint(20, 7.5)],
            Points(CumulativeChart.Lost(lines, section.Baseline)).Select(line => line[^1]));
    }

    [Fact]
    public void The_tail_runs_from_the_slowest_step_to_all_steps()
    {
        var tail = Points(TailChart.Of(Palette.Colour([new Series("d01", "", 4, 10, [2, 4, 1, 3])]))).Single();

        Assert.Equal(
            [new(4, 25), new(3, 25), new(3, 50), new(2, 50), new(2, 75), new(1, 75), new DataPoint(1, 100)], tail);
    }

    [Fact]
    public void Kswapd_is_drawn_as_a_rate()
    {
        var series = new Series("stock", "", 1, 1, [1]) { Timeline = [new(0, 1, 0), new(0.5, 1, 60), new(1, 1, 60)] };

        Assert.Equal(
            [new(0.25, 120), new DataPoint(0.75, 0)], Points(MemoryChart.Kswapd(Palette.Colour([series]))).Single());
    }

    [Fact]
    public void Any_valid_step_times_can_be_drawn()
    {
        double[] extremes = [1e-9, 1e-3, 1.0000001e-3, 1, 1e9];
        Gen.Int[0, extremes.Length - 1].Select(index => extremes[index]).Array[1, 3].Array[1, 3].SampleSeeded(
            arms =>
            {
                TimelinePoint[] timeline = [new(0, 0, 5), new(arms[0][0], (long)arms[0][^1] << 30, 0)];
                var rounds = arms.Select(steps => Round(0, steps) with { Timeline = timeline });
                var result = Result([.. rounds.Select((round, arm) => new ArmResult($"arm{arm}", "", [round]))]);

                var figures = Figure.AllOf(ResultSection.Of(result, ""), "");

                Assert.Equal(6, figures.Count);
                Assert.All(figures, figure => Assert.DoesNotMatch("NaN|Infinity|xception", figure.Svg.ToString()));
            },
            count: 40);
    }

    [Theory]
    [InlineData("</text><script>alert(1)</script>", "</text><script>alert(1)</script>")]
    [InlineData("a&b \"\u6c17\u8c61\" \U0001F30A", "a&b \"\u6c17\u8c61\" \U0001F30A")]
    [InlineData("x_{1}\0\uffff", "x_ {1}\\x00\ufffd")]
    public void Each_figure_is_a_file_on_white_in_which_a_name_stays_text(string name, string shown)
    {
        using var folder = new LogFolder();

        ReportFiles.Write(Result(Arm(name, 1, 2)), folder.Root);

        string[] files = [.. Directory.GetFiles(folder.Root, "*.svg").Order()];
        Assert.Equal(["cumulative", "lost", "steps", "tail"], files.Select(Path.GetFileNameWithoutExtension));
        foreach (var svg in files.Select(XElement.Load))
        {
            Assert.Contains("fill:rgb(255,255,255)", svg.Elements().First().Attribute("style").Value);
            Assert.Contains(shown, svg.Descendants(svg.Name.Namespace + "text").Select(text => text.Value));
        }
    }

    private static IEnumerable<List<DataPoint>> Points(Chart chart) =>
        chart.Model.Series.Cast<OxyPlot.Series.LineSeries>().Select(line => line.Points);
}
