using MathNet.Numerics.Statistics;

namespace Pagetide.Bench.Comparing;

/// <summary>One job's harm, and the I/O or time over which it came.</summary>
internal readonly record struct Exposure(double Harm, double Amount);

/// <summary>All of a group's harm over all of its I/O or time, with a 95% interval.</summary>
internal sealed record Rate(double Value, double Low, double High, int Jobs);

/// <summary>Statistics by resampling whole jobs, which assumes nothing about their sizes. They are seeded.</summary>
internal static class Rates
{
    private const int Resamples = 10_000;

    /// <summary>More jobs are dealt into this many batches, which keeps the variance and bounds the time.</summary>
    private const int MaxBatches = 400;

    /// <summary>A bootstrap interval. Null if there is no I/O or time to divide by.</summary>
    public static Rate? Of(IReadOnlyList<Exposure> jobs)
    {
        if (jobs.Sum(job => job.Amount) <= 0)
        {
            return null;
        }

        var (random, batches) = (new Random(1), Batches(jobs, jobs.Count));
        var drawn = new Exposure[batches.Length];
        double[] rates = new double[Resamples];
        for (int i = 0; i < rates.Length; i++)
        {
            random.GetItems<Exposure>(batches, drawn);
            rates[i] = RateOf(drawn);
        }

        rates = [.. rates.Where(double.IsFinite).Order()];
        return new(
            RateOf(batches),
            SortedArrayStatistics.Quantile(rates, 0.025),
            SortedArrayStatistics.Quantile(rates, 0.975),
            jobs.Count);
    }

    /// <summary>How often dealing the jobs into two groups at random makes the rates differ as much.</summary>
    public static double ChanceOfDifference(IReadOnlyList<Exposure> control, IReadOnlyList<Exposure> trial)
    {
        int larger = Math.Max(control.Count, trial.Count);
        var (random, first) = (new Random(1), Batches(control, larger));
        Exposure[] all = [.. first, .. Batches(trial, larger)];
        double Difference() => Math.Abs(RateOf(all.AsSpan(..first.Length)) - RateOf(all.AsSpan(first.Length)));

        // Sums in another order differ in their last digits.
        double observed = Difference() * (1 - 1e-9);
        int asLarge = 1;
        for (int i = 0; i < Resamples; i++)
        {
            random.Shuffle(all);
            asLarge += Difference() < observed ? 0 : 1;
        }

        return asLarge / (Resamples + 1.0);
    }

    private static double RateOf(ReadOnlySpan<Exposure> jobs)
    {
        (double harm, double amount) = (0, 0);
        foreach (var job in jobs)
        {
            (harm, amount) = (harm + job.Harm, amount + job.Amount);
        }

        return harm / amount;
    }

    private static Exposure[] Batches(IReadOnlyList<Exposure> jobs, int largerCount)
    {
        int size = (largerCount + MaxBatches - 1) / MaxBatches;
        var batches = new Exposure[Math.Max(Math.Min(jobs.Count, MaxBatches / 10), (jobs.Count + size - 1) / size)];
        for (int i = 0; i < jobs.Count; i++)
        {
            ref var batch = ref batches[i % batches.Length];
            batch = new(batch.Harm + jobs[i].Harm, batch.Amount + jobs[i].Amount);
        }

        return batches;
    }
}
