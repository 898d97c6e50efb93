using static Pagetide.Bench.Tests.Logs.LogFolder;

namespace Pagetide.Bench.Tests.Logs;

public class LammpsTests
{
    private const string Loop = "Loop time of 0.76 on 4 procs for 2 steps with 500 atoms";

    [Theory]
    [InlineData("Step CPU S/CPU|0 0 0|1 0.25 4|2 0.75 2")]
    [InlineData("  Temp   CPU  Step|-1.5 0 100|WARNING: Bond too long (src/bond.cpp:9)|-nan 0.25 101|1e+3 0.75 102")]
    [InlineData("Elapsed c_msd[4] S/CPU|0 0 0|1 7 4|Step done|2 7 2")]
    [InlineData("------ Step 0 ----- CPU =   0 (sec) ---|TotEng = -1 KinEng = 2|" +
        "------ Step 1 ----- CPU = 0.25 (sec) ---|------ Step 2 ----- CPU = 0.75 (sec) ---")]
    [InlineData("---|keywords: ['Step', 'CPU', ]|data:|  - [0, 0, ]|  - [1, 0.25, ]|  - [2, 0.75, ]|...")]
    public void Each_thermo_style_gives_the_same_steps(string table)
    {
        var log = Parse(["# Step CPU is what we print", .. table.Split('|'), Loop, "99.5% CPU use with 4 MPI tasks"]);

        var run = Assert.Single(log.Series);
        Assert.Equal((2, 0.76), (run.Steps, run.TotalSeconds));
        Assert.Equal([0.25, 0.5], run.OwnSeconds);
        Assert.Empty(log.Notes);
    }

    [Fact]
    public void The_rate_is_used_where_the_clock_has_run_out_of_digits()
    {
        var log = Parse("Step CPU S/CPU", "9 12345.678 0", "10 12345.678 8000", Loop);

        Assert.Equal([0.000125], log.Main.OwnSeconds);
    }

    [Theory]
    [InlineData("Step Temp|0 1.4|2 1.3")]
    [InlineData("Step CPU S/CPU|0 0 0|2 0 0")]
    public void Without_times_in_the_rows_there_is_only_a_mean(string table)
    {
        var log = Parse([.. table.Split('|'), "Loop time of 2.5e-05 on 1 procs for 2 steps with 4 atoms"]);

        Assert.Equal((2, 2.5e-5), (log.Main.Steps, log.Main.TotalSeconds));
        Assert.Empty(log.Main.OwnSeconds);
        Assert.Contains("thermo_style custom step cpu spcpu", Assert.Single(log.Notes));
    }

    [Fact]
    public void Each_run_is_a_series_and_the_longest_represents_the_job()
    {
        var log = Parse(
            "Loop time of 1e-06 on 4 procs for 0 steps with 500 atoms",
            "Step CPU", "0 0", "10 1", "20 3", "Loop time of 3 on 4 procs for 20 steps with 500 atoms",
            "Step CPU", "20 0", "21 0.25", "22 0.75", Loop);

        Assert.Equal(
            [("run 1", 20, 10), ("run 2", 2, 1)], log.Series.Select(run => (run.Name, run.Steps, run.StepsPerSample)));
        Assert.Equal([0.1, 0.2], log.Main.OwnSeconds);
        Assert.Contains("10 steps", Assert.Single(log.Notes));
    }

    [Fact]
    public void A_loop_of_many_runs_is_one_series()
    {
        var log = Parse([.. Enumerable.Repeat($"Step CPU\n0 0\n1 0.25\n2 0.75\n{Loop}", 500)]);

        var runs = Assert.Single(log.Series);
        Assert.Equal(("runs 1-500", 1000, 1000), (runs.Name, runs.Steps, runs.OwnSeconds.Length));
    }

    [Fact]
    public void A_run_whose_last_line_is_cut_is_not_silently_dropped()
    {
        var log = Parse(Loop, "Loop time of 9.5 on 4 pro");

        Assert.Equal(0.76, log.Main.TotalSeconds);
        Assert.EndsWith("header: 1.", log.Notes[0]);
    }

    [Fact]
    public void A_killed_run_keeps_its_rows_but_not_a_number_that_may_have_lost_digits()
    {
        var log = Parse("Step CPU S/CPU", "0 0 0", "1 0.25 4", "2 0.251 1");

        Assert.Equal((1, 0.25), (log.Main.Steps, log.Main.TotalSeconds));
        Assert.Contains("cut off", log.Notes[0]);
        Assert.EndsWith("header: 1.", log.Notes[1]);
    }
}
