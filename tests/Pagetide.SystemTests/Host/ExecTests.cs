using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

/// <summary>
/// A command under <c>exec</c> finds its process as its launcher made it. In the scripts, "$@" is <c>pagetide exec
/// --</c>.
/// </summary>
public sealed class ExecTests : HostTest
{
    private const string ShowSignals = "grep -E '^(Sig(Blk|Ign|Pnd)|ShdPnd)' /proc/self/status";

    [Theory]
    [InlineData("""exec 5</dev/null 200>kept; "$@" ls /proc/self/fd""")]
    [InlineData("""exec 5</dev/null; "$@" readlink /proc/self/fd/5 /proc/self/cwd""")]
    [InlineData(""" "$@" sh -c 'test ! -e /proc/$$/fd/0 && echo closed' <&- """)]
    [InlineData(
        """ "$@" sh -c 'for fd in 0 1 2 3 4; do test -e /proc/$$/fd/$fd; seen=$seen$?; done; echo $seen >seen'"""
        + " <&- >&- 2>&-; cat seen")]
    [InlineData("""printf 'all of\nthe input' | "$@" cat""")]
    [InlineData("""env -i B=$'\xff\n' A= 'odd name=1' "$@" /usr/bin/env | od -c""")]
    [InlineData("""taskset --cpu-list LAST_CPU "$@" grep Cpus_allowed /proc/self/status""")]
    [InlineData($"""env --default-signal=PIPE "$@" {ShowSignals}""")]
    [InlineData($"""env --ignore-signal=PIPE "$@" {ShowSignals}""")]
    [InlineData($"""env --ignore-signal=HUP,INT,QUIT,TERM,CHLD,USR1 "$@" {ShowSignals}""")]
    [InlineData($"""env --block-signal=HUP,INT,TERM,CHLD,PIPE,USR2 "$@" {ShowSignals}""")]
    [InlineData(""" "$@" printf '[%s]' $'\xff\xfe' '' 'a b' $'\n' '' | od -c""")]
    [InlineData("""echo words >x; "$@" printf '[%s]' --help -h --version @x -- --path '[suggest]'""")]
    [InlineData(
        """ulimit -v 500000; ulimit -S -n 64; umask 027; nice "$@" sh -c 'cat /proc/self/limits; umask; nice'""")]
    [InlineData(""" "$@" cat /proc/thread-self/children; echo end""")]
    [InlineData(""" "$@" sh -c 'exit 42' || echo $?""")]
    [InlineData(""" "$@" sh -c 'kill -KILL $$' || echo $?""")]
    [InlineData(""" "$@" ./missing || echo $?""")]
    [InlineData(""" "$@" /dev/null || echo $?""")]
    public void The_command_sees_and_does_what_it_would_alone(string script)
    {
        script = script.Replace("LAST_CPU", ThisMachine.Cpus.Last, StringComparison.Ordinal);
        string alone = Script($"set --; {script}").Run().Check();

        var result = Script(script).Run();

        Assert.NotEmpty(alone);
        Assert.Equal(alone, result.Check());
        Assert.DoesNotContain("unprotected", result.Error);
        Wait.Until(() => Helpers().Length == 0);
    }

    [Fact]
    public void The_command_has_the_process_id_that_its_launcher_saw()
    {
        string[] ids = Script(""" "$@" sh -c 'echo $$' & echo $!; wait""").Run().Check().Split('\n');

        Assert.Equal([ids[0], ids[0]], ids);
        Wait.Until(() => Helpers().Length == 0);
    }

    [Fact]
    [Trait(Part.Name, Part.SlowHost)]
    public void Ranks_under_mpiexec_can_talk_to_it_over_the_descriptor_it_gave_them()
    {
        Sandbox.Write("rank", """
            ask() { echo "$1" >&"$PMI_FD"; read -r reply <&"$PMI_FD"; }
            ask 'cmd=init pmi_version=1 pmi_subversion=1'
            ask cmd=barrier_in
            echo "$PMI_RANK $reply"
            until [ -e state/status.json ]; do sleep 0.1; done
            ask cmd=finalize
            """);

        // mpiexec listens on every interface, so it gets a network of its own with only loopback.
        const string LoopbackUp = "PATH=$PATH:/usr/sbin ip link set lo up";
        const string Mpiexec = "mpiexec.mpich -launcher fork -hosts 127.0.0.1 -iface lo -n 3";
        Sandbox.Write("launch", $"""{LoopbackUp} && {Mpiexec} "$@" bash rank""");
        string output = Script("""unshare --map-root-user --net sh launch "$@" | sort""").Run().Check();

        Assert.Equal("0 cmd=barrier_out\n1 cmd=barrier_out\n2 cmd=barrier_out", output);
        Wait.Until(() => Helpers().Length == 0);
    }
}
