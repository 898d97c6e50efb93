using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Pagetide.Harness.Processes;

/// <summary>Waits for a state rather than for a time, so that a busy machine only makes a test slower.</summary>
public static class Wait
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(50);

    public static void Until(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "") =>
        For(condition, holds => holds, what);

    /// <summary>The first reading that is accepted. A timeout shows the last one.</summary>
    public static T For<T>(
        Func<T> read, Func<T, bool> accept, [CallerArgumentExpression(nameof(accept))] string what = "")
    {
        var clock = Stopwatch.StartNew();
        var reading = read();
        while (!accept(reading))
        {
            if (clock.Elapsed > Patience)
            {
                throw new TimeoutException($"Waited {Patience} for: {what}\nLast seen: {reading}");
            }

            Thread.Sleep(PollInterval);
            reading = read();
        }

        return reading;
    }
}
