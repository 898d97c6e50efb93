using System.Text;
using static Pagetide.Tests.Kernel.KernelText;

namespace Pagetide.Tests.Kernel;

public class MountTests
{
    [Fact]
    public void Each_NFS_superblock_gives_its_server_bytes_once()
    {
        using FakeTree tree = new()
        {
            ["proc/self/mountstats"] = "device proc mounted on /proc with fstype proc\n"
                + NfsMount("a:/home", "/home", 500, 60)
                + NfsMount("a:/home/ann", "/mnt/ann", 500, 60)
                + NfsMount("b:/home", "/home", 7, 8)
                + "device gp mounted on /big\\040disk with fstype gpfs\n"
                + "device m@tcp:/fs mounted on /lustre with fstype lustre\n"
                + NfsMount("a:/x", "/x", 0, 0) + NfsMount("a:/y", "/y", 0, 0),
        };

        Assert.Equal(
            [
                new("/home", "nfs", 500, 60), new("/home", "nfs", 7, 8), new("/big disk", "gpfs", null, null),
                new("/x", "nfs", 0, 0), new("/y", "nfs", 0, 0),
            ],
            IoSources.Read(tree.Root));
    }

    [Theory]
    [InlineData(
        "proc/fs/lustre",
        "read_bytes 3 samples [bytes] 10 40 70\nopen 9 samples [regs]\nwrite_bytes 2 samples [bytes] 1 4 5\n",
        70L,
        5L)]
    [InlineData(
        "sys/kernel/debug/lustre",
        "read_bytes 3 samples [bytes] 10 40 70 2100\nread 3 samples [usecs] 1 9 12 86\n",
        70L,
        null)]
    [InlineData("sys/kernel/debug/lustre", "open 9 samples [usecs] 1 900 5000 1999999999999999999\n", null, null)]
    public void Lustre_gives_the_sum_of_its_byte_rows(string place, string rows, long? readBytes, long? writtenBytes)
    {
        using FakeTree tree = new() { [$"{place}/llite/fs-ffff01/stats"] = "snapshot_time 17.5 secs.nsecs\n" + rows };

        Assert.Equal([new("fs-ffff01", "lustre", readBytes, writtenBytes)], IoSources.Read(tree.Root));
    }

    [Theory]
    [InlineData("ceph")]
    [InlineData("cifs")]
    [InlineData("fuse.sshfs")]
    public void A_remote_mount_without_counters_is_a_source_of_unknown_traffic(string type)
    {
        using FakeTree tree = new()
        {
            ["proc/self/mountstats"] = $"device far mounted on /far with fstype {type}\n"
                + "device tmpfs mounted on /near with fstype tmpfs\n",
        };

        Assert.Equal([new("/far", type, null, null)], IoSources.Read(tree.Root));
    }

    [Fact]
    public void An_NFS_server_is_a_source_and_the_client_RPC_counts_are_not()
    {
        using FakeTree tree = new()
        {
            ["proc/net/rpc/nfsd"] = "rc 0 1 2\nio 700 30\nth 8 0\n",
            ["proc/net/rpc/nfs"] = "net 4 3 2 1\nrpc 9 0 9\n",
        };

        Assert.Equal([new("nfsd", "nfs-server", 700, 30)], IoSources.Read(tree.Root));
    }

    [Theory]
    [InlineData(
        @"/ /a\040b\011c\012d rw shared:7 master:1 - xfs /dev/sda rw", "/a b\tc\nd", nameof(FileSystemKind.Local))]
    [InlineData(@"/ /a\134040 rw - nfs4 s:/ rw", @"/a\040", nameof(FileSystemKind.Network))]
    [InlineData(@"/ /x\040-\040ext4 rw - tmpfs ext4 rw", "/x - ext4", nameof(FileSystemKind.Other))]
    [InlineData("/r\r/etc /mine\rrw rw - fuse.ext4 - rw", "/mine\rrw", nameof(FileSystemKind.Fuse))]
    [InlineData("/ /tank rw - zfs tank rw", "/tank", nameof(FileSystemKind.OwnCache))]
    public void No_name_can_disguise_a_mount(string rest, string point, string kind)
    {
        var mount = Mount.Parse(Encoding.UTF8.GetBytes("41 29 259:3 " + rest));

        Assert.Equal((41, (259L << 32) | 3, point, kind), (mount.Id, mount.Device, mount.Point, mount.Kind.ToString()));
    }

    [Theory]
    [InlineData("")]
    [InlineData("41 29 0:38 / /a rw")]
    [InlineData("41 29 38 / /a rw - ext4 a rw")]
    public void A_cut_mountinfo_line_is_no_mount(string line) => Assert.Null(Mount.Parse(Encoding.UTF8.GetBytes(line)));

    [Fact]
    public void An_overlong_line_hides_neither_its_neighbours_nor_a_forged_one()
    {
        using FakeTree tree = new()
        {
            ["proc/self/mountstats"] = NfsMount("a:/x", "/x", 1, 2)
                + new string(' ', 40_000) + "device d mounted on /forged with fstype nfs\n"
                + NfsMount("a:/y", "/y", 3, 4),
        };

        Assert.Equal(["/x", "/y"], IoSources.Read(tree.Root).Select(source => source.Name));
    }
}
