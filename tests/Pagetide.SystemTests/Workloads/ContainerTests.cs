namespace Pagetide.SystemTests.Workloads;

/// <summary>On a boot of their own, since read-ahead wakes kswapd where other tests have left no free 2 MiB.</summary>
public sealed class ContainerTests() : NodeTest(new GuestOptions())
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

        var stock = FromEmptyCache($"{Shell.AsAlice} {read}");
        var underExec = UnderExec(read);

        AssertEvictionsCut(75, $"Stream on an overlay, {options}, exec without root", stock, underExec);
    }

    [Theory]
    [InlineData("--path /data/project", true)]
    [InlineData("--exclude-path /data/project", false)]
    public void A_path_of_the_host_holds_inside_a_container(string option, bool isDropped)
    {
        Node.Check($"mkdir /data/project; {Shell.Sparse("/data/project/input", 640)}");
        var daemon = Node.StartDaemon($"--backend files {option}");

        FromEmptyCache(InContainer);

        Assert.Equal(isDropped, daemon.ReclaimedBytes() > 0);
    }
}
