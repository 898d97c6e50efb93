using static Pagetide.SystemTests.Cluster.ClusterNode;

namespace Pagetide.SystemTests.Cluster;

/// <summary>The unit's sandbox must stop no backend.</summary>
[Collection<OnClusterNode>]
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class SandboxTests(ClusterNode node)
{
    private readonly Guest _guest = node.Guest;

    [Theory]
    [InlineData("/home/alice")]
    [InlineData("/tmp")]
    public void The_files_backend_reaches_a_private_file(string directory)
    {
        node.Restart("backend = \"files\"\n");

        StreamUntilFreedBy("files", directory);
    }

    [Fact]
    public void The_files_backend_reaches_a_later_mount_and_keeps_no_mount_busy()
    {
        _guest.Check("mkfs.ext4 -qF /dev/vda; mount --mkdir /dev/vda /scratch");
        node.Restart("backend = \"files\"\npath = [\"/scratch\"]\n");
        Unmount();

        _guest.Check("mount /dev/vda /scratch; chown alice /scratch");
        StreamUntilFreedBy("files", "/scratch");
        Unmount();

        // The kernel keeps this directory for as long as any mount namespace has the file system.
        void Unmount()
        {
            Wait.Until(() => _guest.Run("umount /scratch").ExitCode == 0);
            Wait.Until(() => _guest.Run("test -e /sys/fs/ext4/vda").ExitCode != 0);
        }
    }

    [Fact]
    public void The_cgroup_backend_frees_the_whole_node()
    {
        node.Restart("backend = \"cgroup\"\n");

        StreamUntilFreedBy("cgroup", "/home/alice");
    }

    [Fact]
    public void Only_what_the_backends_need_is_writable()
    {
        node.Restart();

        // The guest's kernel is too old for nodeN/reclaim. `compact` lies beside it, with the same mode.
        Assert.Equal("/sys/devices/system/node/node0/compact", _guest.Check($"""
            for path in /sys/devices/system/node/node0/compact /proc/sys/vm/drop_caches /sys/kernel/mm/ksm/run \
                /etc /usr /var/lib /home/alice; do
              if test -w /proc/{node.Property("MainPID")}/root$path; then echo $path; fi
            done
            """));
    }

    private void StreamUntilFreedBy(string backend, string directory)
    {
        var reader = _guest.Check(AsAlice(
            $"sh -c 'umask 077; truncate -s 64G {directory}/big; exec pv -qCL 100M {directory}/big' "
            + ">/dev/null & echo $!"));
        try
        {
            Wait.For(() => node.ReclaimedBytes(backend), bytes => bytes > 128 * MiB);
        }
        finally
        {
            _guest.Check($"kill {reader}; rm {directory}/big");
        }
    }
}
