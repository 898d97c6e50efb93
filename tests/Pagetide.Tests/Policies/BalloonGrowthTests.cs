using CsCheck;
using Pagetide.Bench.Tests;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class BalloonGrowthTests
{
    [Theory]
    [InlineData(3, null, 0, "Reached")]
    [InlineData(7, null, 0, "Reached")]
    [InlineData(6, 2, 0, "AtCgroupLimit")]
    [InlineData(8, null, 0, "NothingLeft")]
    [InlineData(7, null, 2, "NothingLeft")]
    public void It_ends_at_the_goal_or_says_what_stopped_it(int targetGiB, int? limitGiB, int stuckGiB, string state) =>
        Assert.Equal(state, Inflate(targetGiB * GiB, limitGiB * GiB, stuckGiB * GiB).State.ToString());

    [Fact]
    public void It_never_reaches_a_limit_and_frees_little_more_than_was_asked() =>
        Gen.Select(Gen.Long[0, 9 * GiB], Gen.Long[0, 9 * GiB]).SampleSeeded(run =>
        {
            (long targetBytes, long limitBytes) = run;
            (_, long freeBytes, long heldBytes) = Inflate(targetBytes, limitBytes, stuckBytes: 0);
            Assert.InRange(heldBytes, 0, Math.Max(0, limitBytes - (16 * MiB)));
            Assert.InRange(freeBytes + heldBytes, 0, Math.Max(512 * MiB, targetBytes + (256 * MiB)));
        });

    /// <summary>
    /// On a node of 8 GiB with 7 GiB of cache, 2 of them hot. The kernel takes cold cache first, and then the balloon
    /// itself until that has been read twice.
    /// </summary>
    /// <param name="stuckBytes">Cache that looks clean, and that nothing evicts.</param>
    private static (BalloonState State, long FreeBytes, long HeldBytes) Inflate(
        long targetBytes, long? limitBytes, long stuckBytes)
    {
        PoolSample node = new() { TotalBytes = 8 * GiB, FreeBytes = 512 * MiB, WakeBytes = 64 * MiB };
        (BalloonGrowth growth, long cacheBytes, long heldBytes, int readings) = (new(targetBytes), 7 * GiB, 0, 0);
        for (int steps = 0; ; steps++)
        {
            node.CacheBytes = cacheBytes + heldBytes;
            BalloonStep step = growth.Next(node, heldBytes, hasSlabToFree: false, limitBytes - heldBytes);
            if (step.State != BalloonState.Growing)
            {
                return (step.State, node.FreeBytes, heldBytes);
            }

            Assert.InRange(step.Bytes, MiB, 256 * MiB);
            Assert.InRange(steps, 0, 100);
            readings += step.ReadsAgain ? 1 : 0;
            long fromFreeBytes = Math.Min(step.Bytes, node.HeadroomBytes);
            long evictedBytes =
                Math.Clamp(cacheBytes - (readings < 2 ? 2 * GiB : stuckBytes), 0, step.Bytes - fromFreeBytes);
            (node.FreeBytes, cacheBytes) = (node.FreeBytes - fromFreeBytes, cacheBytes - evictedBytes);
            heldBytes += fromFreeBytes + evictedBytes;
        }
    }
}
