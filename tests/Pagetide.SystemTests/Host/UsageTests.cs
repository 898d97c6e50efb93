using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

public sealed class UsageTests : HostTest
{
    [Fact]
    public void The_binary_needs_no_loader_and_no_library()
    {
        string headers = Command.Run("readelf", "--program-headers", Dist.Pagetide).Check();

        Assert.Contains("LOAD", headers);
        Assert.DoesNotContain("INTERP", headers);
        Assert.DoesNotContain("DYNAMIC", headers);
    }

    [Theory]
    [InlineData("", "command")]
    [InlineData("rnu", "'rnu'")]
    [InlineData("run FLAGS --fast", "'--fast'")]
    [InlineData("run FLAGS --policy", "--policy")]
    [InlineData("run FLAGS --policy eager", "'eager'")]
    [InlineData("run FLAGS --backend swap", "'swap'")]
    [InlineData("run FLAGS --cpus 3-1", "'3-1'")]
    [InlineData("run FLAGS --cpus 4095", "'4095'")]
    [InlineData("run FLAGS --path missing", "missing is not a directory")]
    [InlineData("run FLAGS --config missing", "No such file")]
    [InlineData("run FLAGS --config .", "Is a directory")]
    [InlineData("run FLAGS --config /dev/zero", "is over 256 KiB")]
    [InlineData("run FLAGS --root missing", "'missing'")]
    [InlineData("run FLAGS --policy two\nlines", "--policy")]
    [InlineData("exec FLAGS", "then the command")]
    [InlineData("exec FLAGS --", "then the command")]
    [InlineData("exec FLAGS --fast -- true", "'--fast'")]
    [InlineData("exec FLAGS --policy eager -- true", "'eager'")]
    [InlineData("reclaim --free lots", "'lots'")]
    [InlineData("reclaim --timeout 0s", "'0s'")]
    [InlineData("reclaim --node first", "'first'")]
    [InlineData("reclaim --node 1023", "no node 1023")]
    [InlineData("status --root missing", "'missing'")]
    [InlineData("status now", "'now'")]
    [InlineData("doctor --config missing", "No such file")]
    [InlineData("restore now", "'now'")]
    public void Bad_usage_gets_one_line_that_names_the_cause(string line, string cause)
    {
        var words = line.Split(' ', StringSplitOptions.RemoveEmptyEntries)
            .SelectMany(word => word == "FLAGS" ? Sandbox.Flags : [word]);

        AssertRefused(new Command(Dist.Pagetide, words) { WorkingDirectory = Sandbox.Root }.Run(), 2, cause);
    }

    [Fact]
    public void A_state_directory_that_anyone_may_write_to_is_refused()
    {
        Command.Run("mkdir", "--mode=777", Sandbox.StateDirectory).Check();

        AssertRefused(RunToItsEnd(), 1, "anyone may write to it");
    }

    [Fact]
    public void A_backend_that_the_kernel_lacks_is_refused_with_what_to_do()
    {
        var tree = new KernelTree(Sandbox.Root).Generate();
        File.Delete(tree.NodeReclaim);

        AssertRefused(
            RunToItsEnd([.. tree.Flags, "--backend", "node"]),
            1,
            "it needs Linux 6.17 or later. Or try --backend auto.");
    }
}
