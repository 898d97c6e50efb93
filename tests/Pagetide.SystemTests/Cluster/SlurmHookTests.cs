namespace Pagetide.SystemTests.Cluster;

/// <summary>Slurm drains a node whose hook fails, and holds the job for as long as the hook's output is open.</summary>
[Collection<OnClusterNode>]
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class SlurmHookTests(ClusterNode node)
{
    // With no environment, as under Slurm. `cat` ends only when nothing holds the output.
    private const string Hook = """
        set -o pipefail
        env -i PAGETIDE=/tmp/broken PAGETIDE_SECONDS=1 /usr/share/pagetide/slurm/prolog 2>&1 | cat
        """;

    private readonly Guest _guest = node.Guest;

    [Theory]
    [InlineData("echo no >&2; exit 1")]
    [InlineData("kill -SEGV $$")]
    [InlineData("trap '' TERM; sleep infinity")]
    public void The_hook_succeeds_when_pagetide_fails_or_hangs(string behaviour)
    {
        _guest.Write("/tmp/broken", $"#!/bin/sh\ntouch /tmp/called\n{behaviour}\n");
        _guest.Check("chmod +x /tmp/broken; rm -f /tmp/called");

        Assert.Equal("", _guest.Check(Hook));
        Wait.Until(() => _guest.Run("test -e /tmp/called").ExitCode == 0);
    }

    [Fact]
    public void The_hook_returns_when_nothing_can_kill_pagetide()
    {
        _guest.Write("/tmp/broken", "#!/bin/sh\nexec touch /frozen/file\n");

        // A writer to a frozen file system sleeps through SIGKILL, as one to a dead server may.
        _guest.Check(
            "chmod +x /tmp/broken; mkfs.ext4 -qF /dev/vda; mount --mkdir /dev/vda /frozen; fsfreeze -f /frozen");
        try
        {
            Assert.Equal("", _guest.Check(Hook));
            Wait.For(() => _guest.Run("ps -C touch -o state=").Output, state => state == "D\n");
        }
        finally
        {
            _guest.Check("fsfreeze -u /frozen");
            Wait.Until(() => _guest.Run("umount /frozen").ExitCode == 0);
        }
    }

    [Fact]
    public void A_job_runs_and_the_node_stays_in_service_when_pagetide_is_missing()
    {
        _guest.Check("mv /usr/bin/pagetide /root/");
        try
        {
            Assert.Equal("ran", _guest.Check(ClusterNode.AsAlice("srun echo ran")));
            node.WaitForIdleNode();
        }
        finally
        {
            _guest.Check("mv /root/pagetide /usr/bin/");
        }
    }
}
