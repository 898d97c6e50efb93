using Pagetide.Bench.Holding;
using Pagetide.Core.Sampling;
using Pagetide.Core.Text;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Bench.Tests.Holding;

public class HoldPlanTests
{
    [Theory]
    [InlineData("", 24, 0, 19)]
    [InlineData("", 24, 6, 13)]
    [InlineData("", 512, 0, 479)]
    [InlineData("", 4, 0, 0)]
    [InlineData("0", 24, 0, 0)]
    [InlineData("50%", 24, 0, 12)]
    [InlineData("20G", 24, 0, 20)]
    public void It_leaves_a_few_gib_beside_what_the_job_needs(string wanted, int totalGiB, int jobGiB, int heldGiB) =>
        Assert.Equal(heldGiB * GiB, Plan(wanted, totalGiB, jobGiB).Bytes);

    [Theory]
    [InlineData("100%", 0)]
    [InlineData("20G", 3)]
    public void More_than_is_safe_is_refused(string wanted, int jobGiB) =>
        Assert.Contains("can be held here", Assert.Throws<BenchException>(() => Plan(wanted, 24, jobGiB)).Message);

    [Fact]
    public void A_cgroup_limit_bounds_the_memory_and_dirty_or_mapped_cache_is_not_available()
    {
        PoolSample node = new() { TotalBytes = 64 * GiB, FreeBytes = 2 * GiB, WakeBytes = GiB, CacheBytes = 50 * GiB };
        PoolSample limit =
            new()
            {
                TotalBytes = 8 * GiB,
                FreeBytes = 3 * GiB,
                CacheBytes = 4 * GiB,
                DirtyBytes = GiB,
                MappedBytes = GiB,
            };

        Assert.Equal(new(128 * GiB, 2 * GiB, 102 * GiB), UsableMemory.Of([node, node], []));
        Assert.Equal(new(8 * GiB, 2 * GiB, 5 * GiB), UsableMemory.Of([node, node], [limit]));
    }

    private static HoldPlan Plan(string wanted, int totalGiB, int jobGiB) => HoldPlan.For(
        Amount.TryParse(wanted, out var amount) ? amount : null,
        new(totalGiB * GiB, 0, (totalGiB - 1) * GiB),
        jobGiB * GiB);
}
