namespace Pagetide.Tests.Policies;

public class LayerTests
{
    [Theory]
    [InlineData("Node", "node", "", "Kernel")]
    [InlineData("Node", "v2", "", "Kernel")]
    [InlineData("Node", "v2 swap spare", "", "Steering")]
    [InlineData("Node", "v1 spare", "", "Steering")]
    [InlineData("Node", "v1", "", "Files")]
    [InlineData("Node", "spare", "no-steer", "Files")]
    [InlineData("Node", "spare", "make-room", "Files")]
    [InlineData("Node", "spare gpu", "", "Files")]
    [InlineData("Node", "node v2 spare", "exec", "Files")]
    [InlineData("Node", "v2 spare", "node", "Steering")]
    [InlineData("Node", "v2", "node", "None")]
    [InlineData("Node", "node spare reporting", "", "Steering")]
    [InlineData("Node", "node spare reporting", "node", "Kernel")]
    [InlineData("Node", "node reporting", "", "Steering")]
    [InlineData("Node", "node reporting", "no-steer", "Kernel")]
    [InlineData("Node", "node spare reporting", "make-room", "Kernel")]
    [InlineData("Node", "v2 spare mglru", "", "Kernel")]
    [InlineData("Node", "v2 spare numa", "", "Kernel")]
    [InlineData("Node", "v2 spare mglru numa", "", "Steering")]
    [InlineData("Node", "v2 mglru numa", "", "Files")]
    [InlineData("Node", "node v2 spare mglru numa", "", "Kernel")]
    [InlineData("Node", "node spare reporting numa zone-reclaim", "", "Kernel")]
    [InlineData("Node", "v2 spare numa zone-reclaim", "", "Files")]
    [InlineData("Limit", "v2 spare mglru numa", "", "Kernel")]
    [InlineData("Limit", "v2 spare reporting", "", "Kernel")]
    [InlineData("Limit", "v2 spare", "", "Kernel")]
    [InlineData("Limit", "v1 spare", "", "Kernel")]
    [InlineData("Limit", "v1 swap spare", "", "Files")]
    [InlineData("Limit", "v1 swap swappiness=0", "", "Kernel")]
    [InlineData("Limit", "node spare", "", "Files")]
    public void Files_serves_only_a_pool_that_the_other_two_cannot(
        string pool, string machine, string setting, string layer)
    {
        string[] has = machine.Split(' ');
        Sample sample = new()
        {
            Placement = new(CpuSet.Of(0), IsSpare: has.Contains("spare")),
            Support = new()
            {
                HasNodeReclaim = has.Contains("node"),
                HasCgroupReclaim = has.Contains("v2"),
                HasForceEmpty = has.Contains("v1"),
                CgroupCouldSwap = has.Contains("swap"),
                ReportsFreePages = has.Contains("reporting"),
                UsesGenerations = has.Contains("mglru"),
                ReclaimsLocally = has.Contains("zone-reclaim"),
                NodeCount = has.Contains("numa") ? 2 : 1,
            },
        };
        Settings settings = setting switch
        {
            "no-steer" => new() { Steer = false },
            "make-room" => new() { MakeRoom = true },
            "exec" => new Settings().ForHelper(),
            "node" => new() { Backend = BackendKind.Node },
            _ => new(),
        };

        Assert.Equal(
            layer,
            (pool == "Node"
                ? Layers.OfNodes(has.Contains("gpu"), sample, settings).Layer
                : Layers.OfGroup(new() { ForbidsSwap = has.Contains("swappiness=0") }, false, sample, settings))
                .ToString());
    }
}
