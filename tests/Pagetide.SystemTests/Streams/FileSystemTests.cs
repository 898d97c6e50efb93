using Pagetide.SystemTests.Writes;

namespace Pagetide.SystemTests.Streams;

/// <summary>The files backend on file systems other than ext4 and NFS.</summary>
public sealed class FileSystemTests() : NodeTest(new GuestOptions { DisksMiB = [2048] })
{
    private const string Mount = "/mnt/other";

    [Theory]
    [InlineData("xfs")]
    [InlineData("btrfs")]
    public void Output_and_input_are_dropped(string type)
    {
        var checkpoint = new Checkpoint(Node);
        Node.Change($"mkfs.{type} -q -f -K /dev/vdb; mount --mkdir /dev/vdb {Mount}", undo: $"umount {Mount}");
        Node.Check(Shell.Sparse($"{Mount}/input", 640));

        AssertKswapdCut(
            90,
            $"Reading, then writing, on {type}",
            $"rm -f {Mount}/output; {Shell.Stream($"{Mount}/input")}; {Checkpoint.WriteTo($"{Mount}/output")}",
            "--backend files");

        checkpoint.AssertIntact($"{Mount}/output");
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

        AssertKswapdCut(90, "Reading on CIFS", Shell.Stream($"{Mount}/input"), "--backend files");

        Node.Check($"umount {Mount}");
    }
}
