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

        Assert.Contains("| small | 0.500 | **0.90** |\n", page);
        Assert.Contains("| small | 2 / 200 | 2.00 | 0.90 | **watermarks** |\n", page);
    }

    [Fact]
    public void A_tail_at_the_floor_meets_its_target()
    {
        var result = Example.Result(Example.Arm("quiet", 1), Example.Arm("pagetide", 2), Example.Arm("floor", 2));

        Assert.Contains("| small | 1.000 | 1.000 |\n", MarkdownPage.Of([new("small", result)]));
    }

    [Fact]
    public void A_users_text_stays_in_its_cell() =>
        Assert.Contains(
            @"| a\|\<b\>\\x0a |", MarkdownPage.Of([new("a|<b>\n", Example.Result(Example.Arm("stock", 1)))]));

    private static ArmResult Arm(string name, double step, long kswapdRuns, long readBytes) =>
        new(name, "",
            [Example.Round(0, [step], new() { KswapdRuns = kswapdRuns, ReadBytes = readBytes, IoSeconds = 1 })]);
}
