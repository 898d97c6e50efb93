namespace Pagetide.Tests.Streams;

public class FileNameTests
{
    private static readonly Mount[] Own =
    [
        Mount.Parse("20 1 8:1 / / rw - ext4 /dev/sda1 rw"u8),
        Mount.Parse(@"21 20 0:40 / /my\040scratch rw - lustre a@tcp:/b rw"u8),
    ];

    [Theory]
    [InlineData("20 1 8:1 / / rw - ext4 /dev/sda1 rw", "/home/a", "/home/a")]
    [InlineData("90 80 0:40 /alice/in /input rw - lustre a@tcp:/b rw", "/input/x/y", "/my scratch/alice/in/x/y")]
    [InlineData("91 80 8:1 /srv/root / rw - ext4 /dev/sda1 rw", "/data/y", "/srv/root/data/y")]
    [InlineData("92 80 0:77 / / rw - overlay overlay rw", "/data/y", null)]
    public void A_containers_path_is_translated_where_the_host_has_its_file_system(
        string line, string seen, string? own) =>
        Assert.Equal(own, FileName.Of(seen, 7, Mount.Parse(System.Text.Encoding.ASCII.GetBytes(line)), Own).Own);

    [Theory]
    [InlineData("/input", null, true)]
    [InlineData("/scratch/alice", null, true)]
    [InlineData("/scratch/bob", null, false)]
    [InlineData("/input", "/scratch", false)]
    [InlineData("/scratch", "/input/x", false)]
    public void Either_name_includes_a_file_and_either_excludes_it(string path, string? excluded, bool isAdmitted) =>
        Assert.Equal(
            isAdmitted,
            new FileScope(new() { Paths = [path], ExcludedPaths = excluded is null ? [] : [excluded] })
                .Admits(new("/input/x/y", "/scratch/alice/in/x/y", 7), Own[0]));

    [Theory]
    [InlineData("lowerdir=/image/b:/image/a,upperdir=/tmp/upper,workdir=/tmp/work", true)]
    [InlineData("lowerdir+=/image/a,upperdir=/tmp/upper,workdir=/tmp/work", true)]
    [InlineData(@"lowerdir=/image/b:/my\040scratch/a,upperdir=/tmp/upper,workdir=/tmp/work", false)]
    [InlineData("lowerdir=l/A:l/B,upperdir=/tmp/upper,workdir=/tmp/work", false)]
    [InlineData("xino=on", false)]
    public void An_overlay_is_local_only_if_each_layer_is_known_to_be(string options, bool isLocal)
    {
        Mount overlay =
            Mount.Parse(System.Text.Encoding.ASCII.GetBytes($"92 80 0:77 / / rw - overlay overlay rw,{options}"));

        Assert.Equal(isLocal, MountTable.WithLayersPlaced(overlay, [.. Own]).IsLocal);
    }
}
