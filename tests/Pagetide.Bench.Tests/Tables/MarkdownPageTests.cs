using Pagetide.Bench.Results;
using Pagetide.Bench.Tables;
using Pagetide.Bench.Tests.Results;

namespace Pagetide.Bench.Tests.Tables;

public class MarkdownPageTests
{
    [Fact]
    public void Missed_targets_are_bold_and_better_arms_are_named()
    {
        var result = Example.Result(
            Example.Arm("quiet", 1),
            Arm("stock", step: 4, kswapdRuns: 200, readBytes: 100),
            Arm("pagetide", step: 2, kswapdRuns: 2, readBytes: 90),
            Arm("watermarks", step: 1.5, kswapdRuns: 9, readBytes: 95),
            Arm("direct", step: 1, kswapdRuns: 0, readBytes: 200));

        string page = MarkdownPage.Of([new("small", result)]);

        Assert.Contains("| small | 0.500 | 0.50 | 0.50 | 0.90 |\n", page);
        Assert.Contains("| small | 2 / 200 | 2.00 | 0.90 | watermarks |\n", page);
    }

    [Theory]
    [InlineData(3, "50%")]
    [InlineData(3.5, "25%")]
    public void Half_of_the_gap_to_the_floor_is_the_target(double step, string cell)
    {
        var result = Example.Result(Example.Arm("stock", 4), Example.Arm("pagetide", step), Example.Arm("floor", 2));

        Assert.Contains($"| {cell} |\n", MarkdownPage.Of([new("small", result)]));
    }

    [Fact]
    public void A_program_is_set_against_each_rival()
    {
        var result = Example.Result(Example.Arm("stock", 3), Example.Arm("pagetide", 2), Example.Arm("nocache", 1));
        var settings = result.Settings with { IsOwnIo = true, Seconds = null, LimitBytes = 1 << 30 };

        Assert.Contains(
            "| cp | 1.0 GiB | 1.50 (1.50–1.50) | 0.50 (0.50–0.50) |\n",
            MarkdownPage.Of([new("cp", result with { Settings = settings })]));
    }

    [Fact]
    public void A_users_text_stays_in_its_cell() =>
        Assert.Contains(
            @"| a\|\<b\>\\x0a |", MarkdownPage.Of([new("a|<b>\n", Example.Result(Example.Arm("stock", 1)))]));

    private static ArmResult Arm(string name, double step, long kswapdRuns, long readBytes) =>
        new(name, "",
            [Example.Round(0, [step], new() { KswapdRuns = kswapdRuns, ReadBytes = readBytes, IoSeconds = 1 })]);
}
