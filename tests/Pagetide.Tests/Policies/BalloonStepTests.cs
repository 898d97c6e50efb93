using CsCheck;
using Pagetide.Bench.Tests;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class BalloonStepTests
{
    [Theory]
    [InlineData(6, null, false, false, "Reached")]
    [InlineData(6, null, true, false, "CouldSwap")]
    [InlineData(3, null, true, false, "Reached")]
    [InlineData(3, null, true, true, "CouldSwap")]
    [InlineData(6, 2, false, false, "AtCgroupLimit")]
    [InlineData(8, null, false, false, "NoCacheLeft")]
    public void It_ends_at_the_goal_or_says_what_stopped_it(
        int targetGiB, int? limitGiB, bool maySwap, bool usesGenerations, string state) =>
        Assert.Equal(state, Inflate(targetGiB * GiB, limitGiB * GiB, maySwap, usesGenerations).State.ToString());

    [Fact]
    public void It_never_reaches_a_limit_or_the_floor_and_frees_little_more_than_was_asked() =>
        Gen.Select(Gen.Long[0, 9 * GiB], Gen.Long[0, 9 * GiB], Gen.Bool).SampleSeeded(run =>
        {
            (long targetBytes, long limitBytes, bool maySwap) = run;
            (_, PoolSample node, long heldBytes) = Inflate(targetBytes, limitBytes, maySwap, usesGenerations: false);
            Assert.InRange(heldBytes, 0, Math.Max(0, limitBytes - (16 * MiB)));
            Assert.InRange(node.CacheBytes, maySwap ? 4 * GiB : 160 * MiB, 7 * GiB);
            Assert.InRange(node.FreeBytes + heldBytes, 0, Math.Max(512 * MiB, targetBytes + MiB));
        });

    /// <summary>On a node of 8 GiB with 7 GiB of cache, 2 of them active.</summary>
    private static (BalloonState State, PoolSample Node, long HeldBytes) Inflate(
        long targetBytes, long? limitBytes, bool maySwap, bool usesGenerations)
    {
        PoolSample node =
            new()
            {
                TotalBytes = 8 * GiB,
                FreeBytes = 512 * MiB,
                WakeBytes = 64 * MiB,
                CacheBytes = 7 * GiB,
                ColdBytes = 5 * GiB,
            };
        for (long heldBytes = 0; ;)
        {
            BalloonStep step =
                BalloonStep.Next(node, targetBytes, heldBytes, new(limitBytes - heldBytes, maySwap, usesGenerations));
            if (step.State != BalloonState.Growing)
            {
                return (step.State, node, heldBytes);
            }

            Assert.InRange(step.Bytes, MiB, 256 * MiB);
            long evictedBytes = Math.Max(0, step.Bytes - node.HeadroomBytes);
            heldBytes += step.Bytes;
            node.FreeBytes -= step.Bytes - evictedBytes;
            (node.CacheBytes, node.ColdBytes) =
                (node.CacheBytes - evictedBytes, Math.Max(0, node.ColdBytes - evictedBytes));
        }
    }
}
