namespace Pagetide.SystemTests.Policies;

/// <summary>With a job on every CPU, reclaim has a raised priority, which must count against other sessions.</summary>
public sealed class AutogroupTests : NodeTest
{
    public AutogroupTests()
    {
        MakeStream();
        Node.Start(Shell.Compute(cpu: 0));
        Node.Start(Shell.Compute(cpu: 1));
    }

    [Fact]
    public void Its_own_session_is_raised_while_the_IO_lasts()
    {
        var daemon = Node.StartDaemon();
        Node.Check($"echo -3 >/proc/{daemon.Process.Pid}/autogroup");

        using (Node.Start(Shell.Forever(Shell.Stream(StreamFile))))
        {
            Wait.For(() => NicenessOf(daemon), niceness => niceness == -10);
        }

        Wait.For(() => NicenessOf(daemon), niceness => niceness == -3);
    }

    [Fact]
    public void A_session_that_it_shares_with_a_shell_is_left_alone()
    {
        var daemon = new NodeDaemon(Node, Node.Start("pagetide run & wait"));

        Node.Start(Shell.Forever(Shell.Stream(StreamFile)));
        Wait.For(daemon.ReclaimedBytes, bytes => bytes > 0);

        Assert.Equal(0, NicenessOf(daemon));
    }

    private long NicenessOf(NodeDaemon daemon) =>
        Node.Number($"cut -d ' ' -f 3 /proc/{daemon.Process.Pid}/autogroup");
}
