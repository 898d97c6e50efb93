using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Bench;

/// <summary><c>run --limit</c> on cgroup v2, and on v1 beside a v2 tree without controllers.</summary>
[Trait(Part.Name, Part.OneGuest)]
public sealed class LimitArmTests(ITestOutputHelper log)
{
    private const string Run = "pagetide-bench run --dir /data --rounds 1 --repeats 0 --settle 0 --limit 160M";
    private const string ShowGroups = "find /sys/fs/cgroup -type d; cat /proc/self/cgroup";

    [Theory]
    [InlineData("7.3", "mount -t cgroup2 none /sys/fs/cgroup")]
    [InlineData("6.1", """
        cd /sys/fs/cgroup; mount -t tmpfs none $PWD; cd $PWD
        mount --mkdir -t cgroup -o memory none memory; mount --mkdir -t cgroup2 none unified
        """)]
    public void Each_arm_runs_in_a_cgroup_that_is_gone_afterwards(string kernel, string mountCgroups)
    {
        using var guest = Guest.Boot(new GuestOptions { Kernel = new(kernel), MemoryMiB = 640, DisksMiB = [1024] });
        guest.InstallPagetide();
        guest.Copy(Dist.Bench, "/usr/local/bin/pagetide-bench");
        guest.Check(mountCgroups);
        guest.Check($"""
            mkfs.ext4 -q /dev/vda; mount --mkdir /dev/vda /data
            {Shell.Write("/data/input", 24)}; truncate -s 640M /data/input; echo 'steer = false' >/data/own.toml
            """);
        string groups = guest.Check(ShowGroups);
        JsonNode Counters(string arm) =>
            BenchRun.ArmOf(JsonNode.Parse(guest.ReadFile("/tmp/out/result.json")), arm)["rounds"][0]["counters"];

        string report = guest.Check(
            $"{Run} --out /tmp/out --pagetide-arg=--config=/data/own.toml -- {Shell.Stream("/data/input")}");

        log.WriteLine(report);
        Assert.Matches("wall +system +limit hits +stalled +from disk", report);
        Assert.InRange((long)Counters("stock")["limit_hits"], 100, long.MaxValue);
        Assert.InRange((long)Counters("pagetide")["limit_hits"], 0, (long)Counters("stock")["limit_hits"] / 4);
        Assert.True((double)Counters("stock")["memory_stall_seconds"] > 0);
        Assert.All(["stock", "pagetide"], arm =>
        {
            Assert.InRange((long)Counters(arm)["job_disk_read_bytes"] >> 20, 24, 32);
            Assert.InRange((double)Counters(arm)["job_kernel_seconds"], 0.001, (double)Counters(arm)["job_seconds"]);
        });

        // As with free page reporting, for which the benchmark touches more memory than the limit.
        guest.Check("""
            mount -t tmpfs none /sys/bus/virtio/drivers
            install -D <(echo 000001) /sys/bus/virtio/drivers/virtio_balloon/virtio0/features
            """);
        guest.Check($"{Run} --out /tmp/out --arms stock --seconds 0.3 --read-rate 200M --lead-in 2");
        Assert.True((long)Counters("stock")["limit_hits"] > 0);

        var killed = guest.Run($"{Run} --out /tmp/killed -- {Shell.Allocate(200)}");
        Assert.Contains("needs more memory than its --limit", killed.Error);
        Assert.Equal(groups, guest.Check(ShowGroups));
    }
}
