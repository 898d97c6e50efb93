using System.Runtime.InteropServices;
using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Daemon;

// Alone, because a child that another test forks would hold the lock for a moment.
[Collection(nameof(WholeProcess))]
public partial class StateDirectoryTests
{
    [Fact]
    public void One_daemon_holds_a_directory_at_a_time()
    {
        using FakeTree tree = new();
        using StateDirectory first = new(tree.PathOf("run/state")), second = new(tree.PathOf("run/state"));

        Assert.Null(first.Claim());
        Assert.StartsWith("another pagetide is already running in ", second.Claim());
        Assert.NotNull(second.Write("status.json", "{}"u8));
        first.Dispose();
        Assert.Null(second.Claim());
    }

    [Fact]
    public void Others_may_read_the_files_but_neither_write_them_nor_take_the_lock()
    {
        using FakeTree tree = new();
        File.SetUnixFileMode(tree.Root.Directory, Mode("775"));
        using StateDirectory state = new(tree.Root.Directory);

        Assert.Null(state.Write("watermark", "1\n"u8));

        Assert.Equal(
            [Mode("755"), Mode("644"), Mode("600")],
            ((string[])["", "watermark", "lock"]).Select(name => File.GetUnixFileMode(tree.PathOf(name))));
    }

    [Theory]
    [InlineData("777")]
    [InlineData("1777")]
    public void A_directory_that_anyone_may_write_to_is_refused_untouched(string mode)
    {
        using FakeTree tree = new();
        File.SetUnixFileMode(tree.Root.Directory, Mode(mode));
        using StateDirectory state = new(tree.Root.Directory);

        Assert.Contains("anyone may write to it", state.Claim());
        Assert.Empty(Directory.GetFileSystemEntries(tree.Root.Directory));
        Assert.Equal(Mode(mode), File.GetUnixFileMode(tree.Root.Directory));
    }

    [Fact]
    public void Another_users_directory_is_refused()
    {
        // Root can give a directory away, and for anyone else / is already another's.
        using FakeTree tree = new();
        bool isGivenAway = chown(tree.Root.Directory, Libc.geteuid() + 1, uint.MaxValue) == 0;
        using StateDirectory state = new(isGivenAway ? tree.Root.Directory : "/");

        Assert.Contains("belongs to another user", state.Claim());
    }

    [Fact]
    public void A_planted_link_is_neither_read_nor_written_through()
    {
        using FakeTree tree = new() { ["secret"] = "kept" };
        using StateDirectory state = new(tree.PathOf("state"));
        Assert.Null(state.Claim());
        File.CreateSymbolicLink(tree.PathOf("state/watermark"), tree.PathOf("secret"));
        File.CreateSymbolicLink(tree.PathOf("state/.watermark.new"), tree.PathOf("secret"));

        Assert.Null(state.Read("watermark"));
        Assert.Null(state.Write("watermark", "1"u8));
        Assert.Equal(("kept", "1"), (tree["secret"], state.Read("watermark")));
    }

    [Fact]
    public void A_deleted_directory_is_made_again()
    {
        using FakeTree tree = new();
        using StateDirectory state = new(tree.PathOf("state"));
        Assert.Null(state.Claim());
        Directory.Delete(tree.PathOf("state"), recursive: true);

        Assert.Null(state.Write("status.json", "{}"u8));
        Assert.Equal("{}", tree["state/status.json"]);
    }

    [Fact]
    public void A_file_in_the_way_is_named_with_the_fix()
    {
        using FakeTree tree = new() { ["state"] = "" };
        using StateDirectory state = new(tree.PathOf("state"));

        Assert.Matches("^cannot make the state directory: .*--state-dir", state.Claim());
    }

    private static UnixFileMode Mode(string octal) => (UnixFileMode)Convert.ToInt32(octal, 8);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int chown(string path, uint owner, uint group);
}
