using Pagetide.Core.Text;

namespace Pagetide.Bench.Holding;

/// <summary>
/// How much memory a run holds, as a real job would, so that the cache is small and fills in seconds.
/// </summary>
/// <param name="MinLeftBytes">If less is ever available, as when another program grows, memory is given back.</param>
internal sealed record HoldPlan(long Bytes, long MinLeftBytes)
{
    public const long BlockBytes = 32 * Units.MiB;

    /// <param name="wanted">Null for the default.</param>
    /// <param name="neededBytes">What the job and the hot files will take beside the stream.</param>
    public static HoldPlan For(Amount? wanted, UsableMemory memory, long neededBytes)
    {
        // A sixteenth is twice pagetide's default cache-floor, under which it frees nothing.
        long leftBytes = Math.Max(4 * Units.GiB, memory.TotalBytes / 16);
        long minLeftBytes = Math.Clamp(memory.TotalBytes / 8, 64 * Units.MiB, 512 * Units.MiB);
        long maxBytes = Math.Max(0, memory.AvailableBytes - neededBytes - (3 * minLeftBytes / 2));
        long bytes = wanted?.BytesOf(memory.TotalBytes) ?? Math.Max(0, memory.AvailableBytes - neededBytes - leftBytes);
        return bytes <= maxBytes
            ? new(bytes / BlockBytes * BlockBytes, minLeftBytes)
            : throw BenchException.Usage(
                $"--hold {wanted} would leave too little memory. " +
                $"At most {Units.FormatSize(maxBytes)} can be held here.");
    }
}
