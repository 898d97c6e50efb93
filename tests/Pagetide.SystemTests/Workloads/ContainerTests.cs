namespace Pagetide.SystemTests.Workloads;

public sealed class ContainerTests : BesideAJobTest
{
    private const string InContainer =
        "unshare --mount sh -c 'mount --bind /data/project /mnt; read-stream /mnt/input'";

    // With its layers on two file systems, xino puts the layer's number in the top bits of each inode number.
    [Theory]
    [InlineData("/data/layers", "xino=off")]
    [InlineData("/dev/shm", "xino=on")]
    public void Exec_without_root_drops_a_stream_on_an_overlay(string upper, string options)
    {
        Node.Change(
            $"""
            mkdir -p /data/lower {upper}/upper {upper}/work
            {Shell.Sparse("/data/lower/input", StreamMiB)}
            chown alice /data/lower/input
            mount --mkdir -t overlay overlay /mnt/image \
              -o lowerdir=/data/lower,upperdir={upper}/upper,workdir={upper}/work,{options}
            """,
            undo: "umount /mnt/image");
        var read = Shell.Stream("/mnt/image/input");

        var stock = Trace($"{Shell.AsAlice} {read}");
        var underExec = Trace($"{Shell.AsAlice} pagetide exec -- {read}");

        AssertJobIsSpared($"Stream on an overlay, {options}, exec without root", stock, underExec, 90);
    }

    [Fact]
    public void An_image_on_a_loop_device_is_dropped_from_both_caches()
    {
        Node.Change(
            $"""
            modprobe --all loop squashfs
            mkdir /data/source
            {Shell.Sparse("/data/source/input", 576)}
            mksquashfs /data/source /data/image -quiet -no-progress -noD -no-sparse -no-duplicates -mem 64M
            mount --mkdir -o loop,ro /data/image /mnt/image
            """,
            undo: "umount /mnt/image");

        AssertJobIsSpared("Stream from a SquashFS image", Shell.Stream("/mnt/image/input"), FilesAlone, 90);
    }

    [Theory]
    [InlineData("--path /data/project", true)]
    [InlineData("--exclude-path /data/project", false)]
    public void A_path_of_the_host_holds_inside_a_container(string option, bool isDropped)
    {
        Node.Check($"mkdir /data/project; {Shell.Sparse("/data/project/input", 640)}");
        var daemon = Node.StartDaemon($"{FilesAlone} {option}");

        FromEmptyCache(InContainer);

        Assert.Equal(isDropped, daemon.ReclaimedBytes() > 0);
    }
}
