namespace Pagetide.Cli.Doctor;

/// <summary>Judges from the counters since boot whether streaming I/O has been keeping kswapd busy.</summary>
internal static class KswapdHistory
{
    private const string Subject = "kswapd";

    public static (string Likelihood, Finding Finding) Check(KernelRoot root)
    {
        VmStat stat = root.ReadVmStat();
        MemInfo memory = root.ReadMemInfo();
        if (stat is not { KswapdRuns: long runs, KswapdStolenPages: long stolenPages }
            || memory.TotalBytes is not (long totalBytes and > 0))
        {
            return ("unknown", Finding.Warning(Subject, "its counters cannot be read", "Mount all of /proc."));
        }

        // Only a stream makes kswapd turn the whole of memory over. A job that fills memory does so once at most.
        double cacheBytes = (double)Math.Max(0, stolenPages - (stat.SwappedOutPages ?? 0)) * Environment.SystemPageSize;
        double turnovers = cacheBytes / totalBytes;
        double uptimeSeconds = root.ReadUptimeSeconds();
        string period = uptimeSeconds > 0 ? $" in {Units.FormatDuration(TimeSpan.FromSeconds(uptimeSeconds))}" : "";
        string freed = $"{Units.FormatSize(cacheBytes)} of cache ({turnovers:0.#} times memory)";
        string history = $"{runs} runs{period} freed {freed}";
        const string Measure = "Measure what it costs a job with 'pagetide-bench run'.";
        if (turnovers >= Math.Max(2, uptimeSeconds / TimeSpan.SecondsPerDay))
        {
            return ("likely", Finding.Warning(Subject, $"this node likely has the problem: {history}", Measure));
        }

        return turnovers >= 0.1
            ? ("possible", Finding.Info(Subject, $"this node may have the problem: {history}", Measure))
            : ("unlikely", Finding.Ok(Subject, $"it has had little to do since boot: {history}"));
    }
}
