namespace Pagetide.SystemTests.Policies;

/// <summary>Only at boot is memory whole enough for huge pages to take nearly all of it.</summary>
public sealed class HugePageTests() : NodeTest(new GuestOptions { KernelArguments = "hugepages=192" })
{
    [Fact]
    public void Status_says_that_the_shortage_is_not_cache()
    {
        Node.EmptyCache();
        var daemon = Node.StartDaemon();

        daemon.WaitForReason("not_cache");

        Assert.Equal(0, daemon.ReclaimedBytes());
    }
}
