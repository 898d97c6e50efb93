namespace Pagetide.SystemTests.Released;

/// <summary>The commands, flags and exit codes of pagetide.</summary>
public sealed class CommandLineTests : ReleasedTest
{
    // --path is checked after every other flag, so this error shows that they were accepted, and nothing starts.
    private const string MissingPath = "missing is not a directory";

    [Theory]
    [InlineData("--policy adaptive --backend auto --cpus auto")]
    [InlineData("--policy paper --backend node --cpus all")]
    [InlineData("--backend cgroup --cpus 0-1023,2048")]
    [InlineData("--backend files --no-writeback --confine")]
    [InlineData("--exclude-path a --exclude-path /b --exclude-cgroup /a --exclude-cgroup /b")]
    [InlineData("--metrics-file pagetide.prom --config /dev/null")]
    public void Run_and_exec_accept_the_flags(string flags)
    {
        AssertExit(2, MissingPath, RunPagetide($"run SANDBOX {flags} --path missing"));
        AssertExit(2, MissingPath, RunPagetide($"exec SANDBOX {flags} --path missing -- true"));
    }

    [Theory]
    [InlineData("run SANDBOX --unknown --path missing", "'--unknown'")]
    [InlineData("run SANDBOX --backend unknown --path missing", "'unknown'")]
    [InlineData("exec SANDBOX --unknown --path missing -- true", "'--unknown'")]
    [InlineData("exec SANDBOX --policy unknown --path missing -- true", "'unknown'")]
    [InlineData("reclaim --unknown --node 1023", "'--unknown'")]
    [InlineData("reclaim --free unknown --node 1023", "'unknown'")]
    [InlineData("unknown", "'unknown'")]
    public void Bad_usage_exits_2_and_is_found_before_a_missing_path_or_node(string line, string cause) =>
        AssertExit(2, cause, RunPagetide(line));

    [Theory]
    [InlineData("--free 1M --timeout 250ms --node 1023")]
    [InlineData("--free 0% --timeout 30s --node 1023 --node 1022")]
    public void Reclaim_accepts_the_flags(string flags) =>
        AssertExit(2, "no node 1023", RunPagetide($"reclaim {flags}"));

    [Theory]
    [InlineData("--help")]
    [InlineData("--version")]
    [InlineData("status --state-dir state")]
    [InlineData("doctor --config /dev/null")]
    [InlineData("restore --state-dir state")]
    [InlineData("reclaim --free 0%")]
    public void A_command_that_succeeds_exits_0(string line) => Assert.NotEmpty(RunPagetide(line).Check());

    [Fact]
    public void A_command_that_fails_exits_1()
    {
        Command.Run("mkdir", "--mode=777", Sandbox.StateDirectory).Check();

        AssertExit(1, Sandbox.StateDirectory, RunPagetide("run SANDBOX --config /dev/null"));
    }

    [Theory]
    [InlineData(0, "true")]
    [InlineData(42, "sh", "-c", "exit 42")]
    [InlineData(126, "/dev/null")]
    [InlineData(127, "./missing")]
    public void Exec_exits_as_a_shell_would(int exitCode, params string[] command) =>
        Assert.Equal(exitCode, RunPagetide("exec SANDBOX --", command).ExitCode);

    [Fact]
    public void Exec_keeps_its_status_and_log_in_the_state_directory() =>
        RunPagetide(
            "exec SANDBOX -- timeout 90 sh -c",
            "until test -s state/status.json && test -e state/helper.log; do sleep 0.02; done").Check();
}
