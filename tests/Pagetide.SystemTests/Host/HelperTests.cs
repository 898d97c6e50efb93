using System.Diagnostics;
using System.Text.Json.Nodes;
using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

/// <summary>
/// The helper that <c>exec</c> leaves beside its commands. In the scripts, "$@" is <c>pagetide exec --</c>.
/// </summary>
public sealed class HelperTests : HostTest
{
    private const int RanksOnANode = 128;

    [Fact]
    public void All_the_ranks_of_a_node_share_one_helper_which_ends_with_them()
    {
        string launch = $"""for _ in $(seq {RanksOnANode}); do "$@" sh -c 'echo up; exec cat' <&0 2>&1 & done; wait""";
        using Process ranks = Script(launch).Start();
        using (ranks.StandardInput)
        {
            Assert.All(Enumerable.Range(0, RanksOnANode), _ => Assert.Equal("up", ranks.StandardOutput.ReadLine()));
            Assert.Single(Wait.For(Helpers, helpers => helpers.Length > 0));
        }

        AwaitCleanEnd();
    }

    [Fact]
    public void The_helper_outlives_the_command_that_started_it_without_holding_its_pipes()
    {
        using Process first = StartWaitingCommand("7>&1");
        string[] helper = Helpers();
        using Process second = StartWaitingCommand();

        first.StandardInput.Close();
        var output = Task.WhenAll(
            first.StandardOutput.ReadToEndAsync(), first.StandardError.ReadToEndAsync(), first.WaitForExitAsync());
        Wait.Until(() => output.IsCompleted);

        // A helper that goes on ticking has looked at its commands since the first one ended.
        long ticks = Ticks();
        Wait.For(Ticks, now => now >= ticks + 8);
        Assert.Equal(helper, Helpers());
        second.StandardInput.Close();
        AwaitCleanEnd();
    }

    [Theory]
    [InlineData("KILL")]
    [InlineData("TERM")]
    public void The_command_goes_on_without_its_helper(string signal)
    {
        using Process command = StartWaitingCommand();

        Script($"kill -{signal} {Assert.Single(Helpers())}").Run().Check();
        Wait.Until(() => Helpers().Length == 0);

        command.StandardInput.Write("still here");
        command.StandardInput.Close();
        Assert.Equal("still here", command.StandardOutput.ReadToEnd());
    }

    [Fact]
    public void An_ordinary_user_with_no_environment_and_little_address_space_gets_a_stream_dropped()
    {
        Sandbox.SparseFile("stream", Math.Max(32 * 1024 * MiB, 2 * ThisMachine.MemoryBytes));
        Sandbox.Write("job", """
            dd if=stream bs=1M status=none | for _ in $(seq 900); do
              grep -qsE '"reclaimed_bytes": ?[1-9]' state/status.json && exec id -u
              head -c 16M >/dev/null
              sleep 0.1
            done
            """);
        string asUser = Environment.IsPrivilegedProcess
            ? "chown -R 65534 .; setpriv --reuid=65534 --regid=65534 --clear-groups"
            : "";

        // The copy is for a checkout that the user cannot reach.
        const string Exec = """env -i ./pagetide exec --read-once "$PWD" "${@:3}" /bin/bash job""";
        string user = Script($"""cp "$1" pagetide; ulimit -v 500000; {asUser} {Exec}""").Run().Check();

        Assert.Matches("^[1-9][0-9]*$", user);
        AwaitCleanEnd();
    }

    private Process StartWaitingCommand(string redirection = "")
    {
        var process = Script($"""exec "$@" sh -c 'echo up; exec cat' {redirection}""").Start();
        Assert.Equal("up", process.StandardOutput.ReadLine());
        Wait.Until(() => File.Exists(Sandbox.PathOf("state/status.json")));
        return process;
    }

    private long Ticks() => (long)JsonNode.Parse(File.ReadAllText(Sandbox.PathOf("state/status.json")))["ticks"];

    private void AwaitCleanEnd()
    {
        Wait.Until(() => Helpers().Length == 0);
        Assert.EndsWith(" stopped\n", File.ReadAllText(Sandbox.PathOf("state/helper.log")));
    }
}
