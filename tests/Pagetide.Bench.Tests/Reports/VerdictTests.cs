using CsCheck;
using Pagetide.Bench.Arms;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;
using static System.StringComparison;
using static Pagetide.Bench.Tests.Results.Example;

namespace Pagetide.Bench.Tests.Reports;

public class VerdictTests
{
    private const string Harm = "File I/O slows this job by 20.0% on the stock kernel";

    private static readonly ArmResult Quiet = Around("quiet", 1, spread: 0);
    private static readonly ArmResult Stock = Around("stock", 1.2);

    [Theory]
    [InlineData(1.0, "; pagetide leaves no measurable slowdown.")]
    [InlineData(1.05, "; pagetide cuts that to 5.0%.")]
    [InlineData(1.2, "; pagetide makes no measurable difference.")]
    [InlineData(1.32, "; with pagetide it runs another 10.0% slower.")]
    public void It_says_what_pagetide_did_for_better_or_worse(double pagetide, string ending) =>
        Assert.Equal(Harm + ending, Sentence(Quiet, Stock, Around("pagetide", pagetide, spread: -0.01)));

    [Fact]
    public void The_arm_of_exec_stands_for_pagetide_where_it_is_the_only_one() =>
        Assert.Equal(Sentence(Stock, Around("pagetide", 0.6)), Sentence(Stock, Around("pagetide-exec", 0.6)));

    [Theory]
    [InlineData(1.1, "; pagetide cuts that to 10.0%, and direct is faster still.")]
    [InlineData(1.2, "; pagetide makes no measurable difference, but direct cuts that to 5.0%.")]
    [InlineData(1.05, "; pagetide cuts that to 5.0%.")]
    public void It_names_another_remedy_only_when_that_is_measurably_better(double pagetide, string ending) =>
        Assert.Equal(
            Harm + ending, Sentence(Quiet, Stock, Around("pagetide", pagetide, spread: -0.01), Around("direct", 1.05)));

    [Theory]
    [InlineData(1.01, 0.02, "File I/O causes this job no measurable slowdown on the stock kernel.")]
    [InlineData(1.05, 0.1, "What file I/O costs this job on the stock kernel is too noisy to tell (-5.0% to +15.0%).")]
    public void A_slowdown_inside_the_spread_of_the_rounds_is_not_claimed(double step, double spread, string said) =>
        Assert.Equal(said, Sentence(Quiet, Around("stock", step, spread)));

    [Theory]
    [InlineData(1.38, 1.19)]
    [InlineData(1.19, 1.38)]
    public void A_large_difference_that_one_round_contradicts_is_too_noisy_to_tell(double stock, double pagetide)
    {
        var verdict = Of(Quiet, Around("stock", stock), Arm("pagetide", 1.4, pagetide, pagetide, pagetide, 1.1));

        Assert.Contains("too noisy to tell", verdict.Sentence());
        Assert.DoesNotContain("no measurable", verdict.Sentence());
        Assert.StartsWith("More or longer rounds", verdict.Advice());
    }

    [Fact]
    public void Swapping_the_arms_swaps_the_advice()
    {
        var rounds = Gen.Select(Gen.Double[1, 1.5], Gen.Double[0, 0.3]).Array[5];
        static ArmResult Measured(string name, (double Step, double Stolen)[] each, double weight) => new(
            name, "",
            [
                .. each.Select((one, index) =>
                    Round(index, [one.Step + weight], new() { StolenFraction = one.Stolen + weight })),
            ]);

        HashSet<string> seen = [];
        Gen.Select(rounds, rounds, Gen.Double[0, 0.4]).SampleSeeded(drawn =>
        {
            var (first, second, weight) = drawn;
            string advice = Of(Quiet, Measured("stock", first, weight), Measured("pagetide", second, 0)).Advice();
            string swapped = Of(Quiet, Measured("stock", second, 0), Measured("pagetide", first, weight)).Advice();

            Assert.Equal(advice.StartsWith("To protect", Ordinal), swapped.StartsWith("Do not use", Ordinal));
            Assert.Equal(advice.StartsWith("Do not use", Ordinal), swapped.StartsWith("To protect", Ordinal));
            seen.Add(advice[..10]);
        });

        Assert.Superset(new HashSet<string> { "To protect", "More or lo" }, seen);
    }

    [Theory]
    [InlineData(0.75, 0.01, "With pagetide this job runs at 1.60 times its speed", "To protect")]
    [InlineData(1.5, 0.01, "With pagetide this job runs at 0.80 times its speed", "Do not use")]
    [InlineData(1.1, 0.3, "What pagetide does to this job's time is too noisy to tell", "More or longer")]
    [InlineData(1.2, 0.02, "pagetide makes no measurable difference", "pagetide does nothing")]
    public void A_job_with_its_own_IO_needs_no_quiet_arm(double seconds, double spread, string said, string advice)
    {
        var verdict = Of(With(Stock, new() { LimitHits = 900 }), Around("pagetide", seconds, spread));

        Assert.StartsWith(said, verdict.Sentence());
        Assert.StartsWith(advice, verdict.Advice());
    }

    [Fact]
    public void There_is_no_verdict_on_a_limit_that_the_job_never_met() => Assert.StartsWith(
        "No verdict: the job never met its limit",
        Sentence(With(Stock, new() { LimitHits = 0 }), Around("pagetide", 1)));

    [Fact]
    public void The_floor_is_reported_but_never_offered_as_a_remedy()
    {
        var verdict = new Verdict(ArmSummary.Of(Result(Quiet, Stock, Around("pagetide", 1.1), Around("floor", 1.03))));

        Assert.Equal(Harm + "; pagetide cuts that to 10.0%.", verdict.Sentence());
        Assert.Contains("Even with nothing to reclaim, the I/O costs 3.0%.", verdict.Findings());
    }

    [Fact]
    public void A_slowdown_by_pagetide_is_reported_even_where_there_was_no_problem() =>
        Assert.EndsWith(
            "with pagetide it runs 10.0% slower.", Sentence(Quiet, Around("stock", 1), Around("pagetide", 1.1)));

    [Fact]
    public void Two_rounds_give_figures_but_no_claim() => Assert.Equal(
        "Too few rounds to be sure: file I/O changed the job's time by +50.0% on the stock kernel and by " +
        "-1.0% with pagetide.",
        Sentence(Arm("quiet", 1, 1), Arm("stock", 1.5, 1.5), Arm("pagetide", 0.99, 0.99)));

    [Fact]
    public void Missing_arms_are_not_guessed_at()
    {
        Assert.StartsWith("No round was finished", Sentence(Arm("quiet"), Arm("stock")));
        Assert.StartsWith("There is no verdict", Sentence(Stock));
        Assert.Equal(Harm + ".", Sentence(Quiet, Stock, Arm("pagetide")));
    }

    [Fact]
    public void It_reports_what_the_remedy_costs()
    {
        static ArmResult Reading(ArmResult arm, long bytes) => With(arm, new() { ReadBytes = bytes, IoSeconds = 1 });

        Assert.Contains(
            "60.0% of its stock speed",
            Of(Quiet, Reading(Stock, 1000), Reading(Around("pagetide", 1), 600)).Findings().Last());
    }

    [Fact]
    public void A_slowdown_without_stolen_time_is_not_blamed_on_reclaim()
    {
        var calm = new RoundCounters { StolenFraction = 0 };
        var verdict = Of(With(Quiet, calm), With(Stock, new() { StolenFraction = 0.01 }), Around("pagetide", 1.2));

        Assert.StartsWith(Harm + ", but that is not reclaim, which took at most 1.2%", verdict.Sentence());
        Assert.StartsWith("pagetide cannot cure this", verdict.Advice());
        Assert.Equal(Harm + ".", Sentence(With(Quiet, calm), With(Stock, new() { StolenFraction = 0.1 })));
    }

    [Theory]
    [InlineData(1.0, 0.01, true)]
    [InlineData(1.0, 0.19, false)]
    [InlineData(1.3, 0.01, false)]
    public void Stolen_time_decides_where_the_steps_vary_too_much(double step, double stolen, bool helps)
    {
        var verdict = Of(
            Quiet,
            With(Around("stock", 1.2, spread: 0.3), new() { StolenFraction = 0.2 }),
            With(Around("pagetide", step), new() { StolenFraction = stolen }));

        Assert.Equal(helps, verdict.Sentence().StartsWith("Other tasks take 20.0% of", Ordinal));
        Assert.Equal(helps, verdict.Advice().StartsWith("To protect this node", Ordinal));
    }

    [Theory]
    [InlineData(6, "Other tasks take 22.5% of this job's CPU time on the stock kernel, and 0% with pagetide")]
    [InlineData(2, "What file I/O costs this job on the stock kernel is too noisy")]
    public void Rounds_in_which_kswapd_ran_elsewhere_count_towards_the_mean(int roundsHit, string start)
    {
        var stock = Arm("stock", [.. Enumerable.Range(0, 8).Select(round => round < roundsHit ? 1.4 : 0.99)]);
        var rounds = stock.Rounds.Select(
            round => round with { Counters = new() { StolenFraction = round.Index < roundsHit ? 0.3 : 0 } });
        double[] calm = [.. Enumerable.Repeat(1.0, 8)];

        Assert.StartsWith(start, Sentence(
            Arm("quiet", calm),
            stock with { Rounds = [.. rounds] },
            With(Arm("pagetide", calm), new() { StolenFraction = 0 })));
    }

    [Fact]
    public void Time_that_is_stolen_in_only_some_rounds_is_not_called_harmless()
    {
        var stock = With(Around("stock", 1.2, spread: 0.3), new() { StolenFraction = 0.2 });
        var spared = stock.Rounds[0] with { Counters = new() { StolenFraction = 0.001 } };
        var verdict = Of(Quiet, stock with { Rounds = [spared, .. stock.Rounds.Skip(1)] }, Around("pagetide", 1));

        Assert.Contains("too noisy to tell", verdict.Sentence());
        Assert.StartsWith("More or longer rounds", verdict.Advice());
    }

    [Fact]
    public void There_is_no_verdict_if_the_kernel_never_reclaimed()
    {
        Assert.StartsWith(
            "No verdict: the kernel reclaimed nothing", Sentence(Quiet, With(Stock, new() { KswapdRuns = 0 })));
        Assert.Equal(Harm + ".", Sentence(Quiet, With(Stock, new() { KswapdRuns = 0, ReclaimedBytes = 1 })));
    }

    [Theory]
    [InlineData("through pagetide exec, which needs no root and has only the files backend")]
    [InlineData("through pagetide exec, which needs no root, reads ahead, and has only the files backend")]
    public void A_command_under_exec_is_judged_although_the_kernel_never_reclaimed(string note) => Assert.StartsWith(
        "With pagetide this job runs at 2.00 times",
        Sentence(
            With(Stock, new() { KswapdRuns = 0, LimitHits = 0 }),
            Around("pagetide", 0.6) with { Notes = [note] }));

    [Fact]
    public void There_is_no_verdict_if_a_measurement_stayed_disturbed()
    {
        var disturbed =
            Stock with { Rounds = [Stock.Rounds[0] with { Disturbance = "it rained" }, .. Stock.Rounds.Skip(1)] };
        var verdict = Of(Quiet, disturbed, Around("pagetide", 1));

        Assert.Equal("No verdict: 1 of 15 measurements stayed disturbed; in stock, it rained.", verdict.Sentence());
        Assert.StartsWith("Run it again", verdict.Advice());
        Assert.Empty(verdict.Findings());
    }

    [Theory]
    [InlineData(1.2, 1.0, "To protect this node")]
    [InlineData(1.2, 1.4, "Do not use pagetide")]
    [InlineData(1.0, 1.0, "This workload does not need pagetide")]
    public void The_advice_follows_the_verdict(double stock, double pagetide, string advice) =>
        Assert.StartsWith(advice, Of(Quiet, Around("stock", stock), Around("pagetide", pagetide, -0.01)).Advice());

    private static ArmResult With(ArmResult arm, RoundCounters counters) =>
        arm with { Rounds = [.. arm.Rounds.Select(round => round with { Counters = counters })] };

    private static Verdict Of(params ArmResult[] arms) => new(ArmSummary.Of(Result(arms)));

    private static ArmResult Around(string name, double step, double spread = 0.01) =>
        Arm(name, step - spread, step, step, step, step + spread);

    private static string Sentence(params ArmResult[] arms) => Of(arms).Sentence();
}
