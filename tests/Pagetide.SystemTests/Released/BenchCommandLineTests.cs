namespace Pagetide.SystemTests.Released;

/// <summary>The commands, flags, arm names and exit codes of pagetide-bench.</summary>
public sealed class BenchCommandLineTests : ReleasedTest
{
    // --pagetide is checked after the other flags, so this error shows that they were accepted, and nothing runs.
    private const string Run = "run --pagetide missing";
    private const string MissingProgram = "missing is not a program";

    [Theory]
    [InlineData("--arms quiet,stock,pagetide,pagetide-confine,paper,floor,watermarks,kswapd-pinned")]
    [InlineData("--arms watermarks-pinned,drop-caches,direct,self-drop,memory-limit")]
    [InlineData("--arms all --rounds 2 --seconds 0.5 --settle 0 --lead-in 250ms --job steps --step 1ms --fill none")]
    [InlineData("--job stencil --fill small --folios small --noise read --read-with read --read-rate max")]
    [InlineData("--fill large --folios large --noise both --read-with pread --read-rate 20M --write-rate 1M")]
    [InlineData("--noise write --write-rate 1M --write-limit 1G --burst 1s --pause 2s")]
    [InlineData("--read-with mmap --file data --hot 1M --dir . --cache-dir cache --out out")]
    [InlineData("--read-with files --file-size 1M --exec --pagetide-arg=--backend=node --pagetide-arg=--dry-run")]
    [InlineData("--read-with twice --job-cpus CPU --noise-cpus CPU --noise-hosts HOST --mpi-library libmpi.so")]
    [InlineData("--noise-command true --log rsl.out.0000 -- true")]
    public void Run_accepts_the_flags_and_arms(string flags)
    {
        Sandbox.Write("data", "data");
        flags = flags.Replace("CPU", Harness.Host.ThisMachine.Cpus.Last).Replace("HOST", Environment.MachineName);

        AssertExit(2, MissingProgram, RunBench($"{Run} {flags}"));
    }

    [Theory]
    [InlineData("--unknown")]
    [InlineData("--arms unknown")]
    [InlineData("--read-with unknown")]
    public void Bad_usage_exits_2_and_is_found_before_a_missing_program(string flags) =>
        AssertExit(2, "unknown'", RunBench($"{Run} {flags}"));

    [Theory]
    [InlineData("report")]
    [InlineData("project")]
    [InlineData("table")]
    public void A_file_that_cannot_be_read_exits_1(string command) =>
        AssertExit(1, "missing.json", RunBench($"{command} missing.json"));
}
