namespace Pagetide.Cli.Doctor;

/// <summary>How many cores a rate of file I/O needs for its reclaim.</summary>
internal static class CoreCheck
{
    private const string Subject = "cores";
    private const long Small = ReclaimCost.SmallFolioBytesPerCpuSecond;
    private const long Large = ReclaimCost.LargeFolioBytesPerCpuSecond;

    // 20G   20 GiB/s
    public static long ParseRate(string text) =>
        Units.TryParseSize(text.TrimEnd().EndsWith("/s", StringComparison.Ordinal) ? text.TrimEnd()[..^2] : text,
            out long bytes) && bytes >= Units.MiB
            ? bytes
            : throw Failure.BadValue(text, "--rate", "a size for each second, of 1M or more, such as 20G");

    public static Finding Check(in Placement placement, int nodes, long? bytesPerSecond)
    {
        if (bytesPerSecond is not long rate)
        {
            return Finding.Ok(
                Subject,
                $"a spare core serves about {Units.FormatRate(ReclaimCost.BytesPerSecondOn(1, Small))} of file I/O in "
                + $"4 KiB folios, or {Units.FormatRate(ReclaimCost.BytesPerSecondOn(1, Large))} in large ones");
        }

        (int usable, int spare) = (ReclaimCost.UsableCpus(nodes), placement.IsSpare ? placement.Preferred.Count : 0);
        (long small, long large) = (ReclaimCost.CpusFor(rate, Small), ReclaimCost.CpusFor(rate, Large));
        string text = $"cores to reserve for {Units.FormatRate(rate)}: {small} with 4 KiB folios, or {large} with "
            + $"large ones; spare now: {spare}";
        string reserve = $"as with Slurm's CoreSpecCount={Math.Min(small, usable)}";
        return small > usable
            ? Finding.Info(Subject, text, $"Reserve at most {usable}, {reserve}: each NUMA node has only two threads "
                + "that free it. Readers do the rest themselves, as on the stock kernel.")
            : small > spare ? Finding.Info(Subject, text, $"Reserve them, {reserve}. With fewer, kswapd does the rest.")
            : Finding.Ok(Subject, text);
    }
}
