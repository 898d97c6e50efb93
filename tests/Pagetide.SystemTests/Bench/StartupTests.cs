using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Bench;

[Trait(Part.Name, Part.OneGuest)]
public sealed class StartupTests(ITestOutputHelper log)
{
    [Fact]
    public void Reclaim_starts_a_job_as_well_as_drop_caches_does_and_the_other_node_keeps_its_cache()
    {
        using var node = new Node(new GuestOptions { Kernel = new("6.18"), MemoryMiB = 1024, NumaNodes = 2 });
        node.Copy(Dist.Bench, "/usr/local/bin/pagetide-bench");

        var report = JsonNode.Parse(node.Check("pagetide-bench startup --dir /data --rounds 1 --json"));

        double Share(string arm, string name) => (double)BenchRun.ArmOf(report, arm)[$"{name}_fraction"]["median"];
        foreach (var arm in new[] { "stock", "drop-caches", "pagetide" })
        {
            log.WriteLine($"{arm}: local {Share(arm, "local"):P0}, huge {Share(arm, "huge"):P0}, "
                + $"cache kept {Share(arm, "cache_kept"):P0}, on the other node {Share(arm, "other_node_kept"):P0}");
        }

        Assert.InRange(Share("pagetide", "local"), Share("drop-caches", "local") - 0.03, 1);
        Assert.InRange(Share("pagetide", "huge"), Share("drop-caches", "huge") - 0.03, 1);
        Assert.InRange(Share("stock", "local"), 0, 0.9);
        Assert.Equal((0, 1), (Share("drop-caches", "other_node_kept"), Share("pagetide", "other_node_kept")));
    }
}
