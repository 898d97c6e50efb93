using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class BalloonTargetTests
{
    // Each row gives what the CPUs' lists keep of each balloon in turn.
    [Theory]
    [InlineData(256, 0)]
    [InlineData(256, 6, 6)]
    [InlineData(260, 6, 2)]
    [InlineData(256, 6, 25, 25)]
    [InlineData(246, 10, 20, 30, 40)]
    public void Balloons_repeat_until_MemFree_shows_what_was_asked_but_not_for_ever(int freeMiB, params int[] listedMiB)
    {
        (long freeBytes, int balloons) = (0, 0);
        for (BalloonTarget? target = new(256 * MiB); target is { } current; target = current.Next(freeBytes))
        {
            freeBytes = current.Bytes - (listedMiB[balloons++] * MiB);
        }

        Assert.Equal((freeMiB * MiB, listedMiB.Length), (freeBytes, balloons));
    }
}
