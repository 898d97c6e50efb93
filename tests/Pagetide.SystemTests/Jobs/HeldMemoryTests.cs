using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Jobs;

/// <summary>What `reclaim` and `doctor` say of memory that a finished job has left behind.</summary>
public sealed class HeldMemoryTests : NodeTest
{
    private const string OddName = @"$'/dev/shm/it\x27s $(left)\n\xff'";

    [Fact]
    [AlsoOn("5.10")]
    public void Each_holder_is_named_with_its_owner_and_a_command_that_frees_it()
    {
        Node.Check($"""
            {Shell.AsAlice} bash -e <<'END'
            perl -e 'shmwrite $id ||= shmget(0x7e57, 96 << 20, 01600), "x" x (1 << 20), $_ << 20, 1 << 20 for 0 .. 95'
            {Shell.Write(OddName, 48)}
            mkdir -m 700 /dev/shm/private
            head -c 24M /dev/zero | split -b 512K - /dev/shm/private/secret-
            END
            """);

        var result = Node.Run("pagetide reclaim --free 80% --json");

        var holders = JsonNode.Parse(result.Output)["holders"].AsArray()
            .Where(holder => (long?)holder["uid"] == Node.Number("id -u alice")).ToList();
        Assert.Equal(1, result.ExitCode);
        Assert.Equal(
            ["segment 96", "tmpfs 48", "tmpfs 24"],
            holders.Select(holder => $"{holder["kind"]} {(long)holder["bytes"] >> 20}"));
        var (roots, bobs) = (Node.Check("pagetide doctor"), Node.Check($"{Shell.AsBob} pagetide doctor"));
        Assert.All(holders, holder => Assert.Contains((string)holder["command"], roots));
        Assert.Contains("24 MiB in other files of /dev/shm", bobs);
        holders.ForEach(holder => Node.Check((string)holder["command"]));
        Node.Check("pagetide reclaim --free 80%");
    }

    [Fact]
    public void The_health_check_fails_while_the_service_or_the_memory_is_unfit()
    {
        void AssertCheck(int exitCode, string text)
        {
            var result = Node.Run($"{Shell.AsBob} pagetide doctor --check --free 75%");
            Assert.Contains(text, Assert.Single(result.Output.TrimEnd().Split('\n')));
            Assert.Equal((exitCode, ""), (result.ExitCode, result.Error));
        }

        AssertCheck(1, "down");
        var daemon = Node.StartDaemon();
        Node.FillCache();
        AssertCheck(0, "ok");
        Assert.InRange(Node.CachedPercent("/data/old"), 25, 100);
        Node.Check(Shell.Write("/dev/shm/left", 160));
        AssertCheck(1, "/dev/shm/left");
        Node.Check("rm /dev/shm/left");
        daemon.Process.Signal("STOP");
        AssertCheck(1, "stuck");
        daemon.Process.Signal("CONT");
        daemon.Stop();

        var inNamespace = Shell.InCgroup(
            Node.NewCgroup("memory.max", "max"),
            "exec unshare -Cm sh -c 'umount -l /sys/fs/cgroup; mount -t cgroup2 x /sys/fs/cgroup; exec pagetide run'");
        Assert.Contains("blind", new NodeDaemon(Node, Node.Start(inNamespace)).Process.Log);
        AssertCheck(1, "blind");
    }

    [Fact]
    public void The_health_check_answers_while_its_configuration_cannot_be_read()
    {
        var result = Node.Run("mkfifo /data/silent; pagetide doctor --check --config /data/silent");

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("did not end in time", result.Output);
    }
}
