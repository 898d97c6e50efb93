using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Cluster;

/// <summary>One guest with systemd, Slurm and node_exporter, which the tests in this folder take in turn.</summary>
public sealed class ClusterNode : IDisposable
{
    public const long MiB = 1 << 20;
    public const string ConfigPath = "/etc/pagetide/pagetide.toml";

    private const string SlurmConf = """
        ClusterName=test
        SlurmctldHost=guest(127.0.0.1)
        SlurmUser=slurm
        StateSaveLocation=/var/lib/slurm/slurmctld
        SlurmdSpoolDir=/var/lib/slurm/slurmd
        SlurmctldPidFile=/run/slurmctld.pid
        SlurmdPidFile=/run/slurmd.pid
        MessageTimeout=60
        MpiDefault=none
        MailProg=/bin/true
        ProctrackType=proctrack/cgroup
        TaskPlugin=task/cgroup
        SelectType=select/cons_tres
        SelectTypeParameters=CR_Core_Memory
        DefMemPerCPU=200
        Prolog=/usr/share/pagetide/slurm/prolog
        Epilog=/usr/share/pagetide/slurm/epilog
        PartitionName=all Nodes=guest Default=YES
        PartitionName=crowded Nodes=guest OverSubscribe=FORCE:20
        NodeName=guest NodeAddr=127.0.0.1 Sockets=2 RealMemory=700
        """;

    public ClusterNode()
        : this(new GuestOptions { Kernel = new("6.12"), MemoryMiB = 768, DisksMiB = [64] })
    {
    }

    private ClusterNode(GuestOptions options, string nodeSettings = "")
    {
        Guest = Guest.Boot(options with { Systemd = true });
        Guest.Copy(Dist.Find("pagetide_*_amd64.deb"), "/root/pagetide.deb");
        Guest.Write("/etc/slurm/slurm.conf", $"{SlurmConf} {nodeSettings}\n");
        Guest.Write("/etc/slurm/cgroup.conf", "CgroupPlugin=autodetect\nConstrainCores=yes\nConstrainRAMSpace=yes\n");
        Install();
        StateAfterInstall = Guest.Run("systemctl is-enabled pagetide; systemctl is-active pagetide").Output;

        // Slurm resolves no IPv4 name on a machine whose only address is 127.0.0.1.
        Guest.Check("ip address add 127.0.0.2/8 dev lo; systemctl start munge slurmctld slurmd");
        WaitForIdleNode();
    }

    public Guest Guest { get; }

    public string StateAfterInstall { get; }

    public static ClusterNode WithTwoNumaNodes() =>
        new(new GuestOptions { Kernel = new("6.12"), MemoryMiB = 1024, NumaNodes = 2 });

    /// <summary>On a kernel with no reclaim file, with one core and little memory for slurmd.</summary>
    public static ClusterNode WithConfinedSlurmd(int cgroupVersion) => new(
        new GuestOptions
        {
            Kernel = new("5.10"),
            MemoryMiB = 768,
            KernelArguments = $"systemd.unified_cgroup_hierarchy={cgroupVersion - 1}",
        },
        "CoreSpecCount=1 MemSpecLimit=100");

    /// <summary>As RHEL 8 installs: an old kernel, cgroup v1, and swap.</summary>
    public static ClusterNode WithSwapOnV1(string kernelArguments)
    {
        var node = new ClusterNode(new GuestOptions
        {
            Kernel = new("5.10"),
            MemoryMiB = 768,
            DisksMiB = [256],
            KernelArguments = $"systemd.unified_cgroup_hierarchy=0 {kernelArguments}",
        });
        node.Guest.Check("mkswap -q /dev/vda; swapon /dev/vda");
        return node;
    }

    public long CachedMiB(string path) => long.Parse(Guest.Check($"fincore --noheadings --bytes -o RES {path}")) / MiB;

    public void WaitForHookLog(params string[] texts) => Wait.For(
        () => Guest.Check("journalctl --quiet --output cat -t pagetide-slurm"), log => texts.All(log.Contains));

    public void Install() => Guest.Check("dpkg --install /root/pagetide.deb");

    /// <summary>Starts the service afresh, with this configuration.</summary>
    public void Restart(string configuration = "") => Guest.Check($"""
        cat >{ConfigPath} <<'END'
        {configuration}
        END
        date +@%s.%6N >/run/restarted-at
        systemctl reset-failed
        systemctl restart pagetide
        """);

    public void Stop() => Guest.Check("systemctl stop pagetide");

    /// <summary>A node is not idle while it has a job, runs an epilog or is drained.</summary>
    public void WaitForIdleNode() =>
        Wait.For(() => Guest.Check("sinfo --noheader --format %T"), state => state == "idle");

    public string Property(string name) => Guest.Check($"systemctl show --value --property {name} pagetide");

    /// <summary>The daemon's part of <c>pagetide status</c>, as a user sees it.</summary>
    public JsonNode Daemon() => JsonNode.Parse(Guest.Check(AsAlice("pagetide status --json")))["daemon"]
        ?? throw new InvalidOperationException(Guest.Run("systemctl status --lines 40 pagetide").Output);

    public long ReclaimedBytes(string backend) =>
        (long)Daemon()["backends"].AsArray().Single(each => (string)each["name"] == backend)["reclaimed_bytes"];

    /// <summary>What the daemon has logged since <see cref="Restart"/>, at a priority or in a range of them.</summary>
    public string Journal(string priority) => Guest.Check(
        $"journalctl --quiet --output cat --identifier pagetide --priority {priority} --since $(</run/restarted-at)");

    public static string AsAlice(string command) =>
        $"cd /; setpriv --reuid alice --regid alice --init-groups {command}";

    public void Dispose() => Guest.Dispose();
}

[CollectionDefinition]
public sealed class OnClusterNode : ICollectionFixture<ClusterNode>;
