using CsCheck;
using Pagetide.Bench.Projection;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Bench.Tests.Logs;
using static Pagetide.Bench.Tests.Results.Example;

namespace Pagetide.Bench.Tests.Projection;

public class ProjectionTests
{
    /// <summary>Steps of 1 s, of which one in a hundred takes 3 s.</summary>
    private static readonly BenchResult RareDelays = Result(
        Arm("quiet", 1),
        new ArmResult(
            "stock", "", [Round(0, [.. Enumerable.Range(0, 1000).Select(step => step % 100 == 50 ? 3.0 : 1)])]));

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    [InlineData(100)]
    [InlineData(100_000)]
    public void A_delay_with_chance_p_hits_a_step_with_chance_one_less_q_to_the_n(int nodes)
    {
        var projected = ProjectedStep.Of(NodeSteps.Of(RareDelays)[1], [nodes]).ToDictionary(step => step.NoiseOn);

        Assert.Equal(2 * (1 - Math.Pow(0.99, nodes)), projected[NoiseOn.AllNodes].Slowdown, 1e-12);
        Assert.Equal(0.02, projected[NoiseOn.OneNode].Slowdown, 1e-12);
        Assert.Equal(nodes > 100, projected[NoiseOn.AllNodes].BeyondSample);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(50)]
    public void Uniform_and_exponential_steps_give_their_textbook_maxima(int nodes)
    {
        double[] uniform = [.. Enumerable.Range(0, 100_000).Select(index => (index + 0.5) / 100_000)];
        double harmonic = Enumerable.Range(1, nodes).Sum(k => 1.0 / k);

        Assert.Equal(nodes / (nodes + 1.0), StepDistribution.ExpectedSlowestSeconds((new(uniform), nodes)), 1e-6);
        Assert.Equal(
            harmonic, StepDistribution.ExpectedSlowestSeconds((new(uniform.Select(u => -Math.Log(u))), nodes)), 1e-3);
    }

    [Fact]
    public void It_equals_the_mean_over_every_combination_of_steps()
    {
        var steps = Gen.Int[0, 9].Select(value => (double)value).Array[1, 8];
        Gen.Select(steps, steps).SampleSeeded(
            (noisy, noiseless) => Assert.Equal(
                (from a in noisy from b in noiseless from c in noiseless select Math.Max(a, Math.Max(b, c))).Average(),
                StepDistribution.ExpectedSlowestSeconds((new(noisy), 1), (new(noiseless), 2)),
                1e-9));
    }

    [Fact]
    public void Across_hosts_a_node_is_its_slowest_rank_and_the_collective_is_added_once()
    {
        RankSteps[] ranks = [new("a", 0, [1, 5], 0), new("a", 1, [3, 1], 0), new("b", 0, [2, 2], 0, Noisy: false)];
        var round = Round(0, [3.5, 5.5]) with { Ranks = ranks };

        var node = Assert.Single(NodeSteps.Of(Result(new ArmResult("stock", "", [round]))));

        Assert.Equal([3, 5], node.NoisySeconds);
        Assert.Equal([4.5, 5], ProjectedStep.Of(node, [2]).Select(step => step.StepSeconds));
        Assert.Equal(2.5, node.BaselineSeconds);
    }

    [Fact]
    public void A_log_is_projected_against_its_median_step()
    {
        var log = LogFolder.Parse(
            [.. new double[] { 99, 2, 2, 2, 4 }.Select((seconds, step) => LogFolder.WrfStep(1, step, seconds))]);

        Assert.Equal(
            [0.25, 1 - (0.75 * 0.75)], ProjectedStep.Of(NodeSteps.Of(log).Single(), [2]).Select(step => step.Slowdown));
    }

    [Fact]
    public void A_command_timed_only_as_a_whole_is_not_projected() =>
        Assert.Empty(NodeSteps.Of(Result(new ArmResult("stock", "", [Round(0, [60]), Round(1, [70])]))));

    [Fact]
    public void Both_forms_of_output_say_that_they_are_a_projection()
    {
        var report = ProjectionReport.Of(new InputFile("", RareDelays, null), NodeSteps.Of(RareDelays), [4, 100_000]);
        using var writer = new StringWriter();

        report.Print(Terminal.Plain(writer));

        Assert.StartsWith("A projection", writer.ToString());
        Assert.Matches(@"stock +\+7\.9% +\+200%\*", writer.ToString());
        Assert.Contains("\"label\": \"A projection", report.ToJson());
    }

    [Fact]
    public void A_ranking_that_differs_from_the_reports_is_explained()
    {
        var result = Result(RareDelays.Arms[1] with { Name = "pagetide" }, Arm("stock", 1.5));
        string First(int nodes) => ProjectionReport.Of(new("", result, null), NodeSteps.Of(result), [nodes])
            .Assumptions[0];

        Assert.Matches("^On 64 nodes pagetide is behind stock, though .* 3.00 s against 1.50 s", First(64));
        Assert.DoesNotContain("behind", First(4));
    }

    [Fact]
    public void The_trace_has_each_detour_in_nanoseconds_and_ends_with_the_run()
    {
        using var writer = new StringWriter();

        NetgaugeTrace.Write(new("a\nb", [0.001, 0.0035, 0.001001, 0.002, 0.001], new([0.001]), 0, 0.001), writer);

        Assert.Equal(
            ["1000000.00\t2500000.00", "5501000.00\t1000000.00", "8501000.00\t0.00"],
            writer.ToString().Split('\n').SkipWhile(line => line.StartsWith('#')));
    }

    [Fact]
    public void Node_counts_are_sorted_and_unique() => Assert.Equal([4, 64], ProjectCommand.ParseNodeCounts("64, 4,4"));

    [Theory]
    [InlineData("")]
    [InlineData("0")]
    [InlineData("-4")]
    [InlineData("4-8")]
    [InlineData("1,024")]
    [InlineData("1000001")]
    public void Bad_node_counts_are_bad_usage(string list) =>
        Assert.Equal(
            BenchException.BadUsage,
            Assert.Throws<BenchException>(() => ProjectCommand.ParseNodeCounts(list)).ExitCode);
}
