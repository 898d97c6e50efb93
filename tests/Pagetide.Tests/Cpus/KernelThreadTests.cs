namespace Pagetide.Tests.Cpus;

public class KernelThreadTests
{
    [Theory]
    [InlineData("kswapd0", 0)]
    [InlineData("kcompactd12", 12)]
    [InlineData("kswapd1:0", 1)]
    [InlineData("kswapd3:15", 3)]
    [InlineData("kswapd", null)]
    [InlineData("kworker/1:0", null)]
    public void A_threads_name_gives_its_node(string name, int? node) =>
        Assert.Equal(node, KernelThreadName.NodeOf(name));

    [Theory]
    [InlineData("1", "0-3", "0-3", "0-3")]
    [InlineData("2", "0-3", "0-3", "2")]
    [InlineData("0", "0-3", "0,2-3", "0-3")]
    [InlineData("0,2-3", "0,2-3", "0-3", "0-3")]
    [InlineData("0-4", "0-3", "0-4", "0-4")]
    public void A_mask_that_changes_becomes_the_original_unless_cpus_have_come_or_gone(
        string mask, string onlineBefore, string online, string original)
    {
        static CpuSet Parse(string list) => CpuSet.TryParse(list, out CpuSet cpus) ? cpus : throw new FormatException();
        MaskHistory history = new(Original: Parse("0-3"), Applied: Parse("1"), Parse(onlineBefore));

        Assert.Equal(original, history.OriginalGiven(Parse(mask), Parse(online)).ToString());
    }
}
