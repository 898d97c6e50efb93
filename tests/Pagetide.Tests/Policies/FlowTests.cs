using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class FlowTests
{
    [Fact]
    public void A_rate_that_wavers_about_the_threshold_starts_the_io_once_and_a_lower_one_ends_it()
    {
        Flow flow = new();
        bool[] states =
        [
            .. new[] { 7, 9, 7, 9, 7, 5, 7 }.Select(mibPerSecond =>
            {
                for (int tick = 0; tick < 100; tick++)
                {
                    flow.Add(new(mibPerSecond * MiB / 20), seconds: 0.05);
                }

                return flow.IsActive;
            }),
        ];

        Assert.Equal([false, true, true, true, true, false, false], states);
    }
}
