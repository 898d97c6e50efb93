namespace Pagetide.SystemTests.Streams;

/// <summary>The files backend on file systems other than ext4 and NFS.</summary>
public sealed class FileSystemTests() : NodeTest(new GuestOptions { DisksMiB = [2048] })
{
    private const string Mount = "/mnt/other";

    [Theory]
    [InlineData("xfs")]
    [InlineData("btrfs")]
    public void Input_is_dropped(string type)
    {
        Node.Change($"mkfs.{type} -q -f -K /dev/vdb; mount --mkdir /dev/vdb {Mount}", undo: $"umount {Mount}");
        Node.Check(Shell.Sparse($"{Mount}/input", StreamMiB));

        AssertEvictionsCut(75, $"Reading on {type}", Shell.Stream($"{Mount}/input"), "--backend files");
    }

    // The share is a tmpfs, whose sparse files take no cache on the server's side.
    [Fact]
    [Trait(Part.Name, Part.OneGuest)]
    public void Input_is_dropped_on_CIFS()
    {
        Node.Check($"""
            {Shell.Sparse("/dev/shm/input", 768)}
            mkdir -p /run/samba
            printf '%s\n' '[global]' 'interfaces = lo' 'bind interfaces only = yes' 'map to guest = bad user' \
              '[share]' 'path = /dev/shm' 'guest ok = yes' >/tmp/smb.conf
            """);
        Node.Start("exec smbd --foreground --no-process-group --configfile /tmp/smb.conf");
        Wait.Until(() => Node.Run($"mount --mkdir -t cifs -o guest //127.0.0.1/share {Mount}").ExitCode == 0);

        AssertEvictionsCut(75, "Reading on CIFS", Shell.Stream($"{Mount}/input"), "--backend files");

        Node.Check($"umount {Mount}");
    }
}
