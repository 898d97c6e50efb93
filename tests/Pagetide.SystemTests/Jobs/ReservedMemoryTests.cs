using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Jobs;

/// <summary>
/// The target is within 10 MiB of all that a fresh node can free. Other tests leave as much behind, so this has a
/// boot of its own.
/// </summary>
public sealed class ReservedMemoryTests() : NodeTest(new GuestOptions())
{
    [Fact]
    public void Reserved_huge_pages_and_locked_memory_are_no_shortfall()
    {
        Node.Set("/proc/sys/vm/nr_hugepages", 48);
        Node.Start($"{Shell.Sparse("/data/pool", 64)}; exec vmtouch -ql /data/pool");
        Wait.Until(() => Node.MemInfoMiB("Mlocked") >= 63);
        Node.FillCache();

        var node = JsonNode.Parse(Node.Check("pagetide reclaim --free 80% --json"))["nodes"][0];

        Assert.InRange((long)node["reserved_bytes"] >> 20, 159, 192);
        Assert.Contains("echo 0 >/sys/devices/system/node/node0/hugepages", Node.Check("pagetide doctor"));
    }
}
