using CsCheck;
using static Pagetide.Bench.Tests.Logs.LogFolder;

namespace Pagetide.Bench.Tests.Logs;

public class WrfTests
{
    [Fact]
    public void Steps_and_totals_are_as_logged_and_own_time_leaves_out_nests_output_and_the_first_step()
    {
        var log = Parse(
            "taskid: 0 hostname: n1",
            WrfIo("processing wrfinput file (stream 0)", 1, 7),
            WrfStep(2, 30, 5), WrfStep(2, 60, 1), WrfStep(1, 60, 20),
            WrfIo("Writing wrfout_d01_2030-05-01_00:01:00", 1, 4),
            WrfIo("Writing wrfout_d02_2030-05-01_00:01:00", 2, 2),
            WrfStep(2, 90, 3), WrfStep(2, 120, 1), WrfStep(1, 120, 8.5),
            WrfEnd);

        Assert.Equal(
            [("d01", 2, 28.5), ("d02", 4, 10)],
            log.Series.Select(series => (series.Name, series.Steps, series.TotalSeconds)));
        Assert.Equal([8.5], log.Main.AfterStartupSeconds);
        Assert.Equal([0.5], log.Main.OwnSeconds);
        Assert.Equal([1, 1, 1], log.Series[1].OwnSeconds);
        Assert.Empty(log.Notes);
    }

    [Fact]
    public void Restart_writes_and_a_nests_last_output_fall_in_the_outer_step()
    {
        var log = Parse(
            WrfStep(2, 60, 1), WrfStep(1, 60, 2),
            WrfIo("Writing restart", 1, 10), WrfIo("Writing restart", 2, 20),
            WrfStep(2, 120, 1), WrfIo("Writing wrfout_d02", 2, 5), WrfStep(1, 120, 38),
            WrfIo("Writing wrfout_d01", 1, 9));

        Assert.Equal([[2], [1]], log.Series.Select(series => series.OwnSeconds));
    }

    [Fact]
    public void Own_times_are_recovered_from_any_tree_of_nests_with_siblings_in_any_order()
    {
        Gen.Select(Gen.Int[0, 1000].Array[1, 5], Gen.Int).SampleSeeded(
            (choices, seed) =>
            {
                var random = new Random(seed);
                List<string> lines = [];
                var children = choices.Index().OrderBy(_ => random.Next())
                    .ToLookup(nest => 1 + (nest.Item % (nest.Index + 1)), nest => nest.Index + 2);
                double Step(int domain, int start, int length)
                {
                    double seconds = domain;
                    foreach (int child in children[domain])
                    {
                        // Under adaptive stepping, a nest's steps for each of its parent's vary.
                        int parts = random.Next(2, 4);
                        seconds += Enumerable.Range(0, parts)
                            .Sum(part => Step(child, start + (part * length / parts), length / parts));
                    }

                    lines.Add(WrfStep(domain, start + length, seconds));
                    return seconds;
                }

                const int Length = 2 * 6 * 6 * 6 * 6 * 6;
                double total = Enumerable.Range(0, 3).Sum(step => Step(1, step * Length, Length));

                var log = Parse([.. lines]);
                Assert.Equal(total, log.Main.TotalSeconds);
                Assert.Equal(
                    Enumerable.Range(1, choices.Length + 1).Select(domain => (double)domain),
                    log.Series.Select(series => series.OwnSeconds.Distinct().Single()));
            },
            count: 50);
    }

    [Theory]
    [InlineData("Timing for main (dt=  9.50): time 2030-05-01_00:00:09 on domain   1:    1.25000 elapsed seconds")]
    [InlineData("Timing for main (dt=150.00): time 2030-05-01_00:02:30 on domain   1:    1.25000 elapsed seconds")]
    [InlineData("Timing for main (dt=******): time 2030-05-01_00:20:00 on domain   1:    1.25000 elapsed seconds")]
    [InlineData(" Timing for main: time 0001-02-30_00:00:09 on domain   1:    1.25000 elapsed seconds.")]
    [InlineData("  0: Timing for main: time 2030-05-01_00:00:09 on domain   1:    1.25000 elapsed seconds")]
    [InlineData("[1,0]<stdout>:Timing for main: time 2030-05-01_00:00:09 on domain   1:    1.25000 elapsed seconds")]
    [InlineData("\e[1;32mTiming for main: time 2030-05-01_00:00:09 on domain   1:    1.25000 elapsed seconds\e[0m")]
    public void Each_form_of_a_step_line_is_read(string line) => Assert.Equal(1.25, Parse(line).Main.TotalSeconds);

    [Fact]
    public void An_overflowed_time_is_unknown_and_so_is_its_parents_own_time()
    {
        var log = Parse(
            WrfStep(2, 60, 1), WrfStep(1, 60, 2),
            "Timing for main: time 2030-05-01_00:02:00 on domain   2: ********** elapsed seconds",
            WrfStep(1, 120, 9999.5),
            WrfEnd);

        Assert.Equal([(2, 10_001.5), (1, 1)], log.Series.Select(series => (series.Steps, series.TotalSeconds)));
        Assert.Empty(log.Main.OwnSeconds);
        Assert.Contains("asterisks", Assert.Single(log.Notes));
    }

    [Fact]
    public void A_log_cut_anywhere_in_its_last_line_keeps_the_whole_lines_and_says_so()
    {
        string last = WrfStep(1, 120, 123.456);
        for (int length = "Timing".Length; length < last.Length; length++)
        {
            var log = Parse(WrfStep(1, 60, 2), last[..length]);
            Assert.Equal((1, 2), (log.Main.Steps, log.Main.TotalSeconds));
            Assert.Contains("cut off", log.Notes[0]);
            Assert.EndsWith("other output: 1.", log.Notes[1]);
        }
    }

    [Fact]
    public void Two_writers_on_one_line_are_counted_and_not_used()
    {
        var log = Parse(WrfStep(1, 60, 2), WrfStep(1, 120, 3)[..70] + WrfStep(1, 180, 4), WrfEnd);

        Assert.Equal(1, log.Main.Steps);
        Assert.EndsWith("other output: 1.", Assert.Single(log.Notes));
    }

    [Theory]
    [InlineData("taskid: 0 hostname: n1", 180)]
    [InlineData("the tail of an older run", 30)]
    public void A_restart_has_a_first_step_of_its_own(string between, int modelSecond)
    {
        var log = Parse(
            WrfStep(1, 60, 9), WrfStep(1, 120, 1), between, WrfStep(1, modelSecond, 8), WrfStep(1, 240, 2), WrfEnd);

        Assert.Equal((4, 20), (log.Main.Steps, log.Main.TotalSeconds));
        Assert.Equal([1, 2], log.Main.OwnSeconds);
        Assert.Contains("2 runs", Assert.Single(log.Notes));
    }

    [Fact]
    public void The_step_that_opens_a_late_nest_counts_as_start_up()
    {
        var log = Parse(
            WrfStep(1, 60, 9), WrfStep(1, 120, 1),
            WrfIo("processing wrfinput file (stream 0)", 2, 30), WrfStep(2, 180, 2), WrfStep(1, 180, 50),
            WrfStep(2, 240, 2), WrfStep(1, 240, 3));

        Assert.Equal([1, 1], log.Main.OwnSeconds);
    }

    [Fact]
    public void Another_ranks_log_has_no_steps() =>
        Assert.Null(Parse("taskid: 3 hostname: n1", " *****************", WrfEnd));
}
