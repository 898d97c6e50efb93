using Pagetide.Bench.Processes;

namespace Pagetide.Bench.Noise;

/// <summary>I/O that runs for a while, pauses, and starts again.</summary>
internal sealed record Bursts(double Seconds, double PauseSeconds)
{
    public double PeriodSeconds => Seconds + PauseSeconds;

    /// <summary>Elapsed time, minus the pauses.</summary>
    public static double IoSecondsIn(double elapsed, Bursts? bursts) => bursts is { PeriodSeconds: var period }
        ? (Math.Floor(elapsed / period) * bursts.Seconds) + Math.Min(elapsed % period, bursts.Seconds)
        : elapsed;
}

/// <summary>Limits a stream to its rate and its bursts. Times count from the start of the noise.</summary>
internal sealed class Pacer(Bursts? bursts)
{
    private readonly double _start = Clock.Seconds;

    public double ElapsedSeconds => Clock.Seconds - _start;

    /// <summary>When a stream that has transferred this many bytes may continue.</summary>
    public double DueAt(double elapsed, long doneBytes, long? bytesPerSecond)
    {
        double transferSeconds = (double)doneBytes / bytesPerSecond ?? 0;
        if (bursts is null)
        {
            return Math.Max(elapsed, transferSeconds);
        }

        double wholeBursts = Math.Floor(transferSeconds / bursts.Seconds);
        double due = Math.Max(elapsed, (wholeBursts * bursts.PeriodSeconds) + (transferSeconds % bursts.Seconds));
        double intoPeriod = due % bursts.PeriodSeconds;
        return intoPeriod < bursts.Seconds ? due : due - intoPeriod + bursts.PeriodSeconds;
    }

    public void Wait(long doneBytes, long? bytesPerSecond)
    {
        double now = ElapsedSeconds;
        double due = DueAt(now, doneBytes, bytesPerSecond);
        if (due > now)
        {
            Thread.Sleep((int)Math.Min(Math.Ceiling((due - now) * 1000), int.MaxValue));
        }
    }
}
