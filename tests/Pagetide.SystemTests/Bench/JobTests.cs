namespace Pagetide.SystemTests.Bench;

[Trait(Part.Name, Part.SlowHost)]
public sealed class JobTests : IDisposable
{
    private readonly BenchRun _run = new();

    public void Dispose() => _run.Dispose();

    [Fact]
    public void A_run_gives_a_verdict_a_result_a_CSV_and_a_page()
    {
        var run = _run.Run("--arms quiet,stock --rounds 2 --seconds 0.2 --read-rate 20M --job-cpus 0,1");

        // So slow a reader on an unfilled cache leaves the kernel nothing to reclaim, unless the cache is full already.
        Assert.Matches("No verdict: |Too few rounds", run.Check());
        Assert.True((bool)_run.Result["complete"]);
        Assert.Equal([0, 1], _run.Round("stock")["ranks"].AsArray().Select(rank => (int)rank["cpu"]));
        Assert.Null(_run.Counter("quiet", "read_bytes"));
        int steps = _run.Result["arms"].AsArray().SelectMany(arm => arm["rounds"].AsArray())
            .Sum(round => round["step_seconds"].AsArray().Count);
        Assert.Equal(1 + steps, File.ReadAllLines(_run.PathOf("out/steps.csv")).Length);
        Assert.True(File.Exists(_run.PathOf("out/report.html")));
        Assert.Contains("| out | stock |", Command.Run(Dist.Bench, "table", _run.PathOf("out/result.json")).Check());
    }

    [Fact]
    public void Steps_of_LAMMPS_come_from_its_output()
    {
        _run.Run("--arms quiet --rounds 1 -- lmp -log none -var steps 50 -in", Repository.PathOf("scripts/melt.lmp"))
            .Check();

        Assert.InRange(_run.Round("quiet")["step_seconds"].AsArray().Count, 49, 50);
        Assert.NotNull(_run.Counter("quiet", "stolen_fraction"));
    }

    [Fact]
    public void Any_other_command_is_one_step_on_the_jobs_CPUs()
    {
        _run.Run("--arms quiet --rounds 1 --job-cpus 1 -- sh -c", """grep Cpus_allowed_list /proc/self/status >"$0" """,
            _run.PathOf("a b")).Check();

        Assert.Single(_run.Round("quiet")["step_seconds"].AsArray());
        Assert.Equal("Cpus_allowed_list:\t1\n", File.ReadAllText(_run.PathOf("a b")));
    }

    [Theory]
    [InlineData("-- no-such-program", "no-such-program ended with status 127")]
    [InlineData("--log /etc/passwd -- true", "did not write /etc/passwd")]
    public void A_job_that_did_not_run_is_not_a_result(string options, string message)
    {
        var failure = _run.Run($"--arms quiet {options}");

        Assert.Equal(1, failure.ExitCode);
        Assert.Contains(message, failure.Error);
        Assert.False(File.Exists(_run.PathOf("out/result.json")));
        _run.AssertNothingIsLeft();
    }
}
