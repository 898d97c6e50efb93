namespace Pagetide.SystemTests.Streams;

public sealed class NoMemoryCgroupTests() : NodeTest(new GuestOptions { KernelArguments = "cgroup_disable=memory" })
{
    [Fact]
    public void Exec_without_root_and_run_as_root_both_protect_a_stream()
    {
        MakeStream();
        var read = Shell.Stream(StreamFile);
        var stock = FromEmptyCache($"{Shell.AsAlice} {read}");

        var underExec = UnderExec(read);
        AssertEvictionsCut(75, "Stream, no memory cgroup, exec without root", stock, underExec);
        Node.AssertHelperEndsCleanly();

        var daemon = Node.StartDaemon();
        AssertEvictionsCut(
            75, "Stream, no memory cgroup, run as root", stock, FromEmptyCache($"{Shell.AsAlice} {read}"), daemon);
    }

    [Fact]
    public void Exec_without_root_says_when_the_chosen_backend_cannot_protect_the_command()
    {
        var result = Node.Run($"{Shell.AsAlice} pagetide exec --backend cgroup -- echo ran");

        Assert.Equal("ran", result.Check());
        Assert.Contains("needs root, so the command runs unprotected", result.Error);
    }
}
