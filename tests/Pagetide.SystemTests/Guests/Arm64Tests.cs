namespace Pagetide.SystemTests.Guests;

/// <summary>The cross-compiled binary, on a machine whose system call numbers, flags and structures differ.</summary>
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.OneGuest)]
public sealed class Arm64Tests() : NodeTest(new GuestOptions { Arm64 = true })
{
    [Fact]
    public void Status_describes_the_machine()
    {
        Assert.Equal("aarch64", Node.Check("uname -m"));

        var node = Assert.Single(Node.Status()["nodes"].AsArray());

        Assert.InRange((long)node["total_bytes"] >> 20, Node.MemInfoMiB("MemTotal") - 16, Node.Options.MemoryMiB);
    }

    [Theory]
    [InlineData("files")]
    [InlineData("cgroup")]
    public void A_stream_is_protected(string backend)
    {
        var stock = StockStream();
        var daemon = Node.StartDaemon($"--backend {backend}");

        var withPagetide = FromEmptyCache(Shell.Stream(StreamFile));

        AssertEvictionsCut(75, $"Stream on arm64, {backend} backend", stock, withPagetide, daemon);
        Assert.True(daemon.ReclaimedBytes(backend) > 0);
        daemon.Stop();
    }

    [Fact]
    public void Exec_protects_its_command_and_returns_its_status()
    {
        var stock = StockStream();

        var underExec = FromEmptyCache($"pagetide exec -- {Shell.Stream(StreamFile)}");

        AssertEvictionsCut(75, "Stream on arm64, exec", stock, underExec);
        Assert.Equal(7, Node.Run("pagetide exec -- sh -c 'exit 7'").ExitCode);
        Node.AssertHelperEndsCleanly();
    }
}
