namespace Pagetide.SystemTests.Nodes;

/// <summary>
/// What kernel counters gained during a workload. Read apart from the daemon's own parsers, to check them too.
/// </summary>
public sealed class Counters(Dictionary<string, long> gains)
{
    public long KswapdRuns => this["pageoutrun"];

    public long Stalls => gains.Where(gain => gain.Key.StartsWith("allocstall", StringComparison.Ordinal))
        .Sum(gain => gain.Value);

    public long SwappedOutMiB => this["pswpout"] / 256;

    /// <summary>Shows a shortage even when it is met by a kswapd run that began before the workload.</summary>
    public long KernelEvictedMiB => (this["pgsteal_kswapd"] + this["pgsteal_direct"]) / 256;

    public long DiskReadKiB => this["pgpgin"];

    public long DiskWrittenKiB => this["pgpgout"];

    /// <summary>What the kernel evicted because a reclaim file was written to. Linux 6.15 added the counter.</summary>
    public long ProactivelyReclaimedMiB => this["pgsteal_proactive"] / 256;

    public long this[string name] => gains[name];

    /// <summary>From two copies of a file of "name value" lines, with an empty line between them.</summary>
    public static Counters Between(string twoReadings)
    {
        var readings = Array.ConvertAll(twoReadings.Split("\n\n"), Parse);
        return new Counters(
            readings[1].ToDictionary(after => after.Key, after => after.Value - readings[0][after.Key]));
    }

    private static Dictionary<string, long> Parse(string reading) =>
        reading.Split('\n')
            .Select(line => line.Split(' '))
            .ToDictionary(words => words[0], words => long.Parse(words[1]));
}
